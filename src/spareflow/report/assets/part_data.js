// Finds what the page holds of one part, in the shards that part_details.py packs.
"use strict";

function crc32(text) {
  let crc = ~0;
  for (const byte of new TextEncoder().encode(text)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

function recordsWhere(columns, name, value) {
  const records = [];
  for (let row = columns[name].indexOf(value); row >= 0; row = columns[name].indexOf(value, row + 1)) {
    records.push(Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])));
  }
  return records;
}

async function listedPolicy(partId, loadParts) {
  const columns = (await loadParts())?.columns.map(({ name, values }) => [name, values]);
  return columns ? recordsWhere(Object.fromEntries(columns), "part_id", partId) : [];
}

async function findPart(partId, loadParts) {
  const shards = document.querySelectorAll("[id^=data-shard-]").length;
  const shard = await unpack(`shard-${crc32(partId) % shards}`);
  const place = shard.parts.part_id.indexOf(partId);
  const rows = Object.fromEntries(
    Object.entries(shard.details).map(([name, columns]) => [name, recordsWhere(columns, "part", place)]),
  );
  const brief = recordsWhere(shard.parts, "part_id", partId);
  const isDetailed = place >= 0 && place < shard.detailed;
  const listed = isDetailed ? [] : await listedPolicy(partId, loadParts);
  const single = [brief, listed, rows.planned_parts, rows.policies, rows.stock_positions, rows.excess_stock];
  const group = rows.dependence_groups[0]?.group_id;
  const members = group == null ? [] : recordsWhere(await unpack("groups"), "group_id", group);
  return {
    shard,
    rows,
    isKnown: place >= 0,
    isDetailed,
    facts: Object.assign({}, ...single.map(([record]) => record)),
    companions: members.map((member) => member.part_id).filter((id) => id !== partId),
  };
}
