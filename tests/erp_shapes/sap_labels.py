"""SAP's column labels, units and formats in each logon language.

A label is written `field long` or `field long|short`: a workbook carries the long one, and a printed list the
one that fits the column. Most long labels are as public exports have them. Most short labels, the movement texts
outside English, and the French and Korean labels of ME2N are from memory.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Language:
    labels: dict[str, str]
    movements: dict[str, str]
    title: str
    piece: str
    box: str
    currency: str
    date_format: str
    separators: str
    """Between thousands, and before decimals."""
    encoding: str = "cp1252"

    def label(self, field, short=False):
        return self.labels[field].split("|")[-1 if short else 0]


def _entries(text):
    return dict(entry.strip().split(" ", 1) for entry in text.replace("\n", ";").split(";") if entry.strip())


_ENGLISH = """
part Material; name Material Description; plant Plant|Plnt; location Storage Location|SLoc; batch Batch
movement Movement Type|MvT; movement_text Movement Type Text; special Special Stock|S; side Debit/Credit Ind.|D/C
document Material Document|Mat. Doc.; line Material Doc.Item|Item; posted Posting Date|Pstng Date
entered Entry Date; entry_quantity Qty in Un. of Entry|Quantity in UnE; entry_unit Unit of Entry|EUn
quantity Quantity; unit Base Unit of Measure|BUn; amount Amount in LC; order Order; cost_center Cost Center|Cost Ctr
for_purchase Purchase Order|PO; item Item; vendor_number Vendor; user User name; note Document Header Text
reference Reference; currency Currency|Crcy; usable Unrestricted; usable_value Value Unrestricted
transit Transit and Transfer|Transit/Transf.; inspected Quality Inspection|In Quality Insp.; returns Returns
inspected_value Value in QualInsp.; blocked Blocked; blocked_value Value BlockedStock
purchase Purchasing Document|Purch.Doc.; kind Purchasing Doc. Type|Type; buyer Purchasing Group|PGr
ordered Document Date|Doc. Date; vendor Vendor/supplying plant; text Short Text; group Material Group|Matl Group
deleted Deletion Indicator|D; account Acct Assignment Cat.|A; order_quantity Order Quantity|Quantity
order_unit Order Unit|OUn; stock_quantity Quantity in SKU|Qty in SKU; stock_unit Stockkeeping unit|SKU
price Net Price; per Price Unit|Per; value Net Order Value|Net value; due Delivery Date|Deliv. Date
open Still to be delivered (qty)|To be del.; open_value Still to be delivered (value)|To be del.
uninvoiced Still to be invoiced (qty)|To be inv.; plant_name Name 1; changed Last Change; type Material type
planning MRP Type; valuation Valuation Class; control Price control; cost Price; creator Created By
"""
_S4 = """
name Material description; location Storage location; movement Movement type; entry_quantity Qty in unit of entry
amount Amt.in Loc.Cur.; for_purchase Purchase order; vendor_number Supplier; user User Name; per Price unit
vendor Supplier/Supplying Plant; deleted Deletion indicator; due Delivery date
"""
_GERMAN = """
part Material; name Materialkurztext; plant Werk; location Lagerort|LOrt; batch Charge; movement Bewegungsart|BwA
movement_text Bewegungsartentext; special Sonderbestand|S; side Soll/Haben-Kennz.|S/H
document Materialbeleg|MatBeleg; line Materialbelegposition|Pos; posted Buchungsdatum|Buch.dat.
entered Erfassungsdatum|Erfaßt am; entry_quantity Menge in ErfassME; entry_unit ErfassungsMngEinh|EME
quantity Menge; unit Basismengeneinheit|BME; amount Betrag Hauswähr; order Auftrag; cost_center Kostenstelle|Kostenst.
for_purchase Bestellung; item Position|Pos; vendor_number Lieferant; user Name des Benutzers|Benutzer
note Belegkopftext; reference Referenz; currency Währung|Währg; usable Frei verwendbar
usable_value Wert frei verwend.; transit Transit und Umlag; inspected In Qualitätsprüfung|In QualPrüfung
inspected_value Wert in QualPrüfng; blocked Gesperrt; blocked_value Wert Sperrbestand; returns Retouren
purchase Einkaufsbeleg|EinkBeleg; kind Einkaufsbelegart|Art; buyer Einkäufergruppe|EKG; ordered Belegdatum|BelegDat
vendor Lieferant/Lieferwerk; text Kurztext; group Warengruppe|Warengrp; deleted Löschkennzeichen|L
account Kontierungstyp|K; order_quantity Bestellmenge; order_unit Bestellmengeneinheit|BME
stock_quantity Menge in Lager-ME; stock_unit Lagermengeneinheit|LME; price Nettopreis; per Preiseinheit|pro
value Bestellnettowert|Nettowert; due Lieferdatum|LiefDatum; open noch zu liefern (Menge)|zu liefern
open_value noch zu liefern (Wert)|zu liefern; uninvoiced noch zu berechnen (Menge)|zu berechnen
"""
_SPANISH = """
part Material; name Texto breve de material; plant Centro|Ce.; location Almacén|Alm.; batch Lote
movement Clase de movimiento|CMv; movement_text Texto de clase-mov.; special Stock especial|E
side Indicador Debe/Haber|D/H; document Documento material|Doc.mat.; line Posición doc.mat.|Pos.
posted Fe.contabilización|Fe.contab.; entered Fecha de entrada|Registrado; entry_quantity Ctd.en UM entrada
entry_unit Un.medida de entrada|UME; quantity Cantidad; unit Unidad medida base|UMB; amount Importe ML; order Orden
cost_center Centro de coste|Ce.coste; for_purchase Pedido; item Posición|Pos.; vendor_number Proveedor
user Nombre del usuario|Usuario; note Texto cab.documento; reference Referencia; currency Moneda|Mon.
usable Libre utilización|LibrUtiliz; usable_value Valor libre util.; transit Trans./Trasl.; returns Devoluciones
inspected Inspecc.de calidad; inspected_value Valor en insp.cal.; blocked Bloqueado; blocked_value Valor stock bloq.
purchase Documento compras|Doc.compr.; kind Cl.documento compras|Cl.; buyer Grupo de compras|GCp
ordered Fecha documento|Fecha doc.; vendor Proveedor/Centro suministrador; text Texto breve
group Grupo de artículos|Grupo art.; deleted Indicador de borrado|B; account Tipo de imputación|I
order_quantity Cantidad de pedido|Ctd.pedido; order_unit Unidad medida pedido|UMP; stock_quantity Cantidad en UMA
stock_unit Unidad de medida de almacén|UMA; price Precio neto|Prc.neto; per Cantidad base|por
value Valor neto de pedido|Valor neto; due Fecha de entrega|Fe.entrega; open Por entregar (cantidad)|Por entrg.
open_value Por entregar (valor)|Por entrg.; uninvoiced Por calcular (cantidad)|Por calc.
changed Última modificación; type Tipo material; planning Caract.planif.nec.; valuation Categoría valoración
control Control de precios; cost Precio; creator Creado por
"""
# The two blanks and the unclosed bracket are SAP's.
_PORTUGUESE = """
part Material; name Texto breve material; plant Centro|Cen.; location Depósito|Dep.; batch Lote
movement Tipo de movimento|TMv; movement_text Txt.tipo movimento; special Estoque especial|E
side Cód.débito/crédito|D/C; document Doc.material|Doc.mat.; line Item doc.material|Item
posted Data de lançamento|Dt.lçto.; entered Data de entrada|Dt.entr.; entry_quantity Qtd.  UM registro
entry_unit UM registro|UMR; quantity Quantidade; unit UM básica|UMB; amount Montante em MI; order Ordem
cost_center Centro custo; for_purchase Pedido; item Item; vendor_number Fornecedor; user Nome do usuário|Usuário
note Texto cabeçalho documento; reference Referência; currency Moeda; usable Utilização livre
usable_value Val.utiliz.livre; transit Trânsito e TE; inspected Controle qualidade|Em contr.qualidade
inspected_value Valor verif.qual.; blocked Bloqueado; blocked_value Val.estoque bloq.; returns Devoluções
purchase Documento de compras|Doc.compra; kind Tp.doc.compras|Tipo; buyer Grupo de compradores|GCm
ordered Data do documento|Data doc.; vendor Fornecedor/centro fornecedor; text Texto breve
group Grupo de mercadorias|GrpMercads.; deleted Código de eliminação|E; account Ctg.class.cont.|C
order_quantity Qtd.do pedido|Qtd.pedido; order_unit UM pedido|UMP; stock_quantity Qtd.na UnidGestEstoq
stock_unit Unidade manutenção estoque|UGE; price Preço líquido|Preço líq.; per Unidade preço|por
value Valor líquido pedido|Valor líquido; due Data de remessa|Dt.remessa
open a ser fornecida (quantidade)|a fornecer; open_value a ser fornecido (valor|a fornecer
uninvoiced Ãinda a faturar (quantidade)|a faturar
"""
_FRENCH = """
part Article; name Désignation article; plant Division|Div.; location Magasin|Mag.; batch Lot
movement Code mouvement|MvT; movement_text Texte code mouvement; special Stock spécial|S; side Code débit/crédit|D/C
document Document article|Doc. art.; line Poste doc. article|Pos.; posted Date comptable|Date cpt.
entered Date de saisie|Saisi le; entry_quantity Qté en unité saisie|Qté en UQS; entry_unit UQ de saisie|UQS
quantity Quantité; unit Unité de qté base|UQ; amount Montant DI; order Ordre; cost_center Centre de coûts|Ctre coûts
for_purchase Commande d'achat|Commande; item Poste; vendor_number Fournisseur; user Nom de l'utilisateur|Utilisateur
note Texte d'en-tête pièce; reference Référence; currency Devise|Dev.; usable A utilisation libre
usable_value Val. utilis. libre; transit Transit et transfert; inspected En contrôle qualité; returns Retours
inspected_value Val. ds ctrl.qual.; blocked Bloqué; blocked_value Val. stock bloqué
purchase Document d'achat|Doc achat; kind Type document achat|Type; buyer Groupe d'acheteurs|GAc
ordered Date du document|Date doc.; vendor Fournisseur/Division fourn.; text Désignation
group Groupe marchandises|Grpe march.; deleted Code de suppression|S; account Type d'imputation|I
order_quantity Quantité de commande|Quantité; order_unit Unité d'achat|UAc; stock_quantity Quantité en UQ stock
stock_unit Unité de stock|UQS; price Prix net; per Base de prix|par; value Valeur nette de cde|Val. nette
due Date de livraison|Date livr.; open Reste à livrer (quantité)|A livrer
open_value Reste à livrer (valeur)|A livrer; uninvoiced Reste à facturer (quantité)|A facturer
"""
# Narrow columns fall back on English abbreviations.
_KOREAN = """
part 자재; name 자재 내역; plant 플랜트|Plnt; location 저장 위치|SLoc; batch 배치; movement 이동 유형|MvT
movement_text 이동 유형 텍스트; special 특별 재고|S; side 차변/대변지시자|D/C; document 자재 문서
line 자재 문서 항목|항목; posted 전기일; entered 입력일; entry_quantity 수량(입력 단위)|입력단위수량
entry_unit 입력단위|EUn; quantity 수량; unit 기본 단위|BUn; amount 금액(현지 통화); order 오더
cost_center 코스트 센터; for_purchase 구매 오더; item 품목; vendor_number 공급업체; user 사용자 이름
note 문서 헤더 텍스트; reference 참조; currency 통화; usable 가용; usable_value 가용재고 값; transit 운송 및 전송
inspected 품질 검사; inspected_value 품질검사재고 값; blocked 보류재고; blocked_value 보류재고 값; returns 반품
purchase 구매 문서; kind 구매 문서 유형|유형; buyer 구매 그룹|PGr; ordered 증빙일; vendor 공급업체/공급플랜트
text 내역; group 자재 그룹; deleted 삭제 지시자|D; account 계정 지정 범주|A; order_quantity 오더 수량
order_unit 오더 단위|OUn; stock_quantity SKU 수량; stock_unit 재고 관리 단위|SKU; price 단가; per 가격단위|Per
value 오더 정가; due 납품일; open 납품 예정(수량); open_value 납품 예정(금액); uninvoiced 송장 예정(수량)
"""

_MOVEMENTS = {
    "en": """101 GR goods receipt; 102 GR for PO reversal; 161 GR returns; 201 GI for cost center
        202 RE for cost center; 261 GI for order; 262 RE for order; 311 TF trfr within plant; 344 TR blocked to unre.
        551 GI scrapping; 601 GD goods issue:delvy; 602 RE goods deliv. rev.; 701 GR phys.inv.: whse
        702 GI phys.inv.: whse""",
    "de": """101 WE Wareneingang; 102 WE zur Bestell. Sto; 161 WE Retoure; 201 WA für Kostenstelle
        202 WR für Kostenstelle; 261 WA für Auftrag; 262 WR für Auftrag; 311 UL Umlagern im Werk
        344 UR Gesperrt an Frei; 551 WA Verschrottung; 701 WE Inventur Lager; 702 WA Inventur Lager""",
    "es": """101 EM Entr.mercancías; 102 Anul.EM para pedido; 161 EM devolución; 201 SM para centro coste
        202 DM para centro coste; 261 SM para orden; 262 DM para orden; 311 TR Trasladar en ce.
        344 TR Libre a bloqueado; 551 SM Desguace; 701 EM Inventario alm.; 702 SM Inventario alm.""",
    "pt": """101 EM Entrada mercador.; 102 EM p/pedido estorno; 161 EM devolução; 201 SM para centro custo
        202 DM para centro custo; 261 SM para ordem; 262 DM para ordem; 311 TR transf.no centro
        344 TR livre p/bloqueado; 551 SM sucata; 701 EM inventário dep.; 702 SM inventário dep.""",
    "fr": """101 EM Entrée marchand.; 102 EM pour cde annul.; 161 EM retour; 201 SM pour centre coûts
        202 RM pour centre coûts; 261 SM pour ordre; 262 RM pour ordre; 311 TR dans division
        344 TR libre à bloqué; 551 SM mise au rebut; 701 EM inventaire mag.; 702 SM inventaire mag.""",
    "ko": """101 GR 입고; 102 PO 입고 취소; 161 GR 반품; 201 코스트센터 출고; 202 코스트센터 출고 취소
        261 오더 출고; 262 오더 출고 취소; 311 플랜트내 이전; 344 가용에서 보류로; 551 GI 폐기
        701 GR 재고 실사; 702 GI 재고 실사""",
}

# Korea counts in dollars here, because the won has no decimals for the synthetic costs.
_SETTINGS = {
    "en": (_ENGLISH, "Dynamic List Display", "EA", "CAR", "USD", "%m/%d/%Y", ",."),
    "de": (_GERMAN, "Dynamische Listenausgabe", "ST", "KAR", "EUR", "%d.%m.%Y", ".,"),
    "es": (_SPANISH, "Salida dinámica de lista", "C/U", "CJ", "MXN", "%d.%m.%Y", ",."),
    "pt": (_PORTUGUESE, "Saída dinâmica de lista", "UN", "CX", "BRL", "%d.%m.%Y", ".,", "utf-8"),
    "fr": (_FRENCH, "Edition dynamique de liste", "PCE", "CAR", "EUR", "%d.%m.%Y", " ,"),
    "ko": (_KOREAN, "동적 리스트 조회", "EA", "BOX", "USD", "%Y.%m.%d", ",.", "cp949"),
}
LANGUAGES = {
    code: Language(_entries(labels), _entries(_MOVEMENTS[code]), *rest) for code, (labels, *rest) in _SETTINGS.items()
}
S4_ENGLISH = replace(LANGUAGES["en"], labels=_entries(_ENGLISH) | _entries(_S4), piece="PC")
