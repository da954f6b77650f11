"""The words that head the columns of fisheries tables, by what they say a column holds.

Case and accents do not matter, and a phrase is written without its spaces. No list here can be
complete: the values are checked too, and the user can always name the columns.
"""

from enum import Enum


class Holds(Enum):
    """What a column holds, in the words of a message."""

    CATCH = "catch"
    PART = "a part of the catch"
    FLEET = "a fleet"
    TOTAL = "a total"
    WEIGHT = "a weight"
    NUMBERS = "a number of fish"
    FILLER = "nothing in particular"
    SPECIES = "one species"
    INDEX = "an abundance index"
    SURVEY = "a survey"
    QUOTA = "a quota or catch advice"
    BIOMASS = "the size of the stock"
    RECRUITS = "recruitment"
    MORTALITY = "a mortality or harvest rate"
    REFERENCE = "a reference point or stock status"
    EFFORT = "fishing effort"
    MONEY = "a price, a value in money or trade"
    ERROR = "a standard error or CV"
    LIMIT = "a confidence limit"
    SAMPLE = "a sample size"
    BODY = "the size or age of the fish"
    ENVIRONMENT = "a measure of the environment"
    DERIVED = "a share, an average or a running sum"
    LABEL = "a time, a place or a code"


#: Words that mean the same wherever they stand in a name.
ANYWHERE = {
    Holds.CATCH: """
        catch catches landing landings landed removal removals harvest yield caton
        tcbest captura capturas capture captures cattura catture desembarque
        desembarques desembarco desembarcos descargas debarquement debarquements
        prise prises sbarchi sbarcato fang fänge fangst fångst anlandung anlandungen
        vangst aanvoer landinger afli saalis połowy tangkapan вылов улов 漁獲量 漁獲 水揚
        渔获量 渔获 捕捞量 产量 어획량""",
    Holds.PART: """
        discard discards discarded bycatch release released releases dead unreported
        unallocated illegal iuu misreported recreational sport artisanal subsistence
        retained customary finning fins ibc bms recc descarte descartes rejet rejets
        rejeições scarti rigetti rückwurf rückwürfe beifang utkast incidental
        accessoires recreativa deportiva artesanal artisanale 投棄 混獲""",
    Holds.FLEET: """
        fleet fleets fishery fisheries gear flota frota flotte flottille pesquería
        pêcherie commercial comercial industrial longline longlines longliners line
        lines handline gillnet gillnets driftnet setnet net nets trawl trawls
        trawlers seine seiners purseseine troll trolling trap traps pot pots harpoon
        dredge baitboat poleandline hookandline hooksandlines rodandreel charter
        headboat palangre palangrero espinel espinhel arrastre arrasto cerco enmalle
        emalhe chalut senne filet strascico palangaro other others otros autres
        outros domestic foreign coastal offshore inshore pelagic demersal highseas
        target directed research male males female females juveniles adults north
        south east west northern southern eastern western central atlantic pacific
        indian mediterranean area region zone ll ps gn bb hl otb gns lls lld algeria
        angola argentina australia barbados belgium belize brazil canada chile china
        colombia costarica croatia cuba cyprus denmark ecuador egypt england eu
        faroes fiji france germany ghana greece greenland guatemala iceland india
        indonesia iran ireland italy japan kenya korea libya madagascar malaysia
        maldives malta mauritania mauritius mexico morocco mozambique namibia
        netherlands newzealand nigeria norway oman pakistan panama peru philippines
        poland portugal russia scotland senegal seychelles spain srilanka sweden
        taipei taiwan tanzania thailand tunisia turkey uk uruguay us usa ussr
        vanuatu venezuela vietnam yemen españa espagne brasil japón 延縄 はえ縄 延绳钓""",
    Holds.TOTAL: """
        total totals totales totale totaux totaal totalt tot ttl sum suma soma somme
        somma summe summa gesamt insgesamt subtotal subtotals sumatoria all world
        overall combined annual anual annuel annuale yearly jumlah toplam razem
        yhteensä samtals всего итого 合計 合计 総計 总计 總計 小計 小计 합계""",
    Holds.WEIGHT: "t mt kt kg lb lbs ton tons tonne tonnes tonnage toneladas pounds weight wt",
    Holds.NUMBERS: "n no num number numbers count individuals fish",
    Holds.FILLER: """
        in of the de del des du la en da do and per x metric thousand thousands million
        millions est estimate estimated obs observed reported official agreed grand general
        best round live whole qty quantity amount ices mean avg level cm mm moyen medio""",
    Holds.INDEX: """
        cpue lpue npue wpue bpue cpua index indices indice idx catchrate catchrates
        meancatch relativeabundance abundance abundancia abondance abbondanza
        density densidad survb индекс 指数 指數""",
    Holds.SURVEY: "survey surveys campaña campagne crucero acoustic ibts medits 調査",
    Holds.QUOTA: """
        tac tacs tacc quota quotas cuota cuotas cota quote kvote kvot kvóti
        contingent cba abc acl ofl advice advised cadvised catchlimit catchlimits
        allowable allocation ceiling harvestguideline managementtarget квота оду 漁獲枠
        漁獲可能量 配额""",
    Holds.BIOMASS: """
        biomass biomasa biomasse biomassa ssb tsb spawningstock spawningoutput
        stocksize tbbest totbio spawnbio bestand gytebestand биомасса запас 資源量 親魚量
        生物量 资源量 자원량""",
    Holds.RECRUITS: """
        recruit recruits recruitment recdev recage reclutas reclutamiento recrues
        recrutement recrutamento reclutamento rekruten rekrutierung rekruttering
        пополнение 加入量 补充量""",
    Holds.MORTALITY: """
        fbar fmort meanf fishingmortality naturalmortality fishingpressure
        harvestrate exploitation erbest mortalidadporpesca mortalitéparpêche
        mortalidadeporpesca 漁獲係数 漁獲割合""",
    Holds.REFERENCE: """
        msy bmsy fmsy umsy bbmsy ffmsy blim bpa flim fpa btrigger brel frel referencepoint
        depletion""",
    Holds.EFFORT: """
        effort efforts esfuerzo esforço sforzo aufwand innsats upaya daysatsea
        seadays daysabsent fishinghours hookhours soaktime fleetsize horsepower grt
        fishingdays daysfished hoursfished kwdays усилие 努力量 노력량""",
    Holds.MONEY: """
        price prices precio precios preço prix prezzo preis pris prijs harga revenue
        revenues income ingresos cost costs profit exvessel usd euro euros dollars
        gbp nok yen цена 価格 单价 単価 金額 价格""",
    Holds.ERROR: "stdev stdevfac stderr standarderror variance",
    Holds.LIMIT: "lci uci lcl ucl confidence",
    Holds.SAMPLE: "samplesize nobs nsamp",
    Holds.BODY: "meanweight averageweight avgweight meanwt meanlength averagelength meanage",
    Holds.ENVIRONMENT: "sst temperature temperatura salinity chlorophyll 水温",
    Holds.DERIVED: """
        percent percentage pct proportion ratio share cumulative cumsum acumulado cumul
        porcentaje pourcentage movingaverage discardrate coverage""",
}

#: Words that have this meaning only on their own: 'boats' is effort, but 'charter boats' a fleet.
ALONE = {
    Holds.CATCH: "ct obsc",
    Holds.EFFORT: """
        obse vessel permits capacity hooks sets days hours trips vessels boats
        fishers licences licenses tows hauls anzuelos anzóis hameçons lances días
        jours viajes barcos embarcaciones navires""",
    Holds.BIOMASS: "spawners population",
    Holds.INDEX: "obsi",
    Holds.REFERENCE: "spr",
    Holds.MONEY: "exports imports consumption eur value valor valeur valore wert verdi",
    Holds.QUOTA: "limit limite cap",
    Holds.MORTALITY: "mortality mortalidad mortalité",
    Holds.ERROR: "cv se sd error",
    Holds.LIMIT: "lower upper low high lo hi min max inferior superior lwr upr ci",
    Holds.SAMPLE: "samples observations records stations",
    Holds.BODY: "length talla",
    Holds.ENVIRONMENT: "temp depth nao enso pdo amo soi rainfall",
    Holds.DERIVED: "average change trend rate",
    Holds.LABEL: "month mes mois season quarter trimestre decade lat lon latitude longitude timing",
    Holds.SPECIES: """
        blueshark mako makoshark shortfinmako longfinmako porbeagle silky silkyshark
        thresher hammerhead oceanicwhitetip dogfish spinydogfish spurdog tope swordfish
        albacore bigeye yellowfin skipjack bluefin cod haddock hake herring tintorera
        marrajo prionaceglauca isurusoxyrinchus lamnanasus bsh sma lma ocs fal bth swo yft
        bet skj bft""",
}

#: Whole names that are either a usual symbol or a fleet's code: F may be France, BT a beam trawl.
SYMBOLS = {
    Holds.MORTALITY: "f ft fest m z u er hr",
    Holds.BIOMASS: "b b0 bk bt tb sb vb tn n stock",
    Holds.RECRUITS: "r rt r0 rec",
    Holds.EFFORT: "e",
    Holds.ERROR: "se sd",
    Holds.MONEY: "eur",
}

#: Words that are known even inside another, as in 'JPNcpue'. So are Chinese and Japanese ones.
STEMS = ("cpue", "biomass", "effort", "recruit", "quota", "bmsy", "fmsy", "stdevfac")

#: Columns that say which stock a row is about.
STOCK_COLUMNS = (
    *("stock", "stock id", "stock name", "stock code", "stock key label", "fish stock"),
    *("species", "species code", "species name", "species alpha 3 code", "asfis species"),
    *("scientific name", "common name", "stock long", "assess id", "taxon", "sp", "spp"),
    *("especie", "especies", "espèce", "specie", "art", "soort", "вид", "魚種", "鱼种"),
)
