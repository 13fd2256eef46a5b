"""The names that people give to columns, in lower case and without spaces or punctuation."""

import re


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _meanings(**synonyms: str) -> dict[str, str]:
    return {word: meaning for meaning, text in synonyms.items() for word in text.split()}


#: Best first.
LABELS = _words("""
    label labels lablabels studlab slab lab labs laboratory laboratories labname labid labcode
    study studyid studyname studylabel name experiment institute nmi participant author authors
    firstauthor trial identification identifier collaboration labor laboratoire id reference ref
    source method
""")

VALUES = _words("""
    value values val estimate estimates est mean result results yi te effect effectsize es
    measured measuredvalue measuredvalues measurementresult reportedvalue centralvalue central
    pointestimate meanvalue nominalvalue x xi y smd md hedgesg cohensd beta logor loghr logrr lnor
    lnhr lnrr logoddsratio effectestimate wert messwert ergebnis valeur resultat valor
""")
#: Words that make a longer name, such as es.z or "pooled estimate", likely to be the value's.
VALUE_WORDS = _words(
    "yi es te estimate effectsize smd hedges hedgesg cohens cohensd fisher fishers"
)
#: Names of the value if the column holds numbers, and of the label if it does not.
VALUES_OR_LABELS = _words("measurement measurements")
#: Ratios of risks, whose logarithm is the quantity that is close to normal.
RATIOS = _words("""
    or hr rr irr aor ahr oddsratio hazardratio riskratio relativerisk rateratio incidencerateratio
""")

#: Whole names, and words within names, that mean a standard uncertainty and nothing else.
STANDARD = _words("""
    se sei sete sem stderr stderror stdunc standard std sigma sig σ uc selog seyi
""")
#: The same for words that leave open whether the uncertainty is standard or expanded.
UNCERTAINTY = _words("""
    uncertainty uncertainties unc uncert u ui ux err errs error errors ± yerr xerr dy dx
    unsicherheit messunsicherheit fehler incertitude incertidumbre
""")
DEVIATION = _words("sd stdev stddev standarddeviation")
VARIANCE = _words("variance variances var vi v")
EXPANDED = _words("expanded uexp expunc erweiterte elargie")
RELATIVE = _words("relative rel ur urel relunc relerr rsd cv fractional frac")
TOTAL = _words("total tot combined comb uc")
STATISTICAL = _words("stat stats statistical ustat staterr typea ua")
SYSTEMATIC = _words("sys syst systematic systematics usys usyst syserr systerr typeb ub")
#: Sources of uncertainty, but also quantities in their own right: a prediction, an amount of data.
DOUBTFUL_SOURCES = _words("theory theo theoretical lumi luminosity")
#: Columns that hold the uncertainty of one column only, if the table has it.
PARTNERS = {"vi": "yi", "sei": "yi", "sete": "te", "variance": "oe", "v": "ome"}
#: Words that the name of an uncertainty may have without being about something else.
FILLERS = _words("""
    of the on in i c r dev deviation measurement reported quoted claimed assigned estimated
    experimental exp bar bars lab
""")

#: What comparison reports give uncertainties of, besides the results themselves.
REFERENCES = _words("ref reference kcrv rv assigned doe d diff difference pt")

#: Sides of an asymmetric error, whatever else the name says.
PLUS = _words("plus + pos positive errplus errp errup errhi errhigh ep eplus")
MINUS = _words("minus - neg negative errminus errm errn errdown errlo errlow em eminus")
#: Sides of an error or ends of an interval.
UPPER = _words("upper up high higher hi ucl uci ul ub ciu")
LOWER = _words("lower down dn low lo lcl lci ll lb cil")
CONFIDENCE = _words("ci conf confidence cl interval lcl ucl lci uci cil ciu")
#: Ends of an interval, but only in a name that speaks of confidence.
ENDS = {
    **dict.fromkeys(_words("start begin from left min l"), "lower"),
    **dict.fromkeys(_words("end stop to right max u"), "upper"),
}
LIMIT = _words("limit limits lim bound bounds ll ul lb ub")

COVERAGE = _words("k coveragefactor coveragefactork kfactor coverage erweiterungsfaktor")
FREEDOM = _words("""
    dof dofs df ndf degreesoffreedom degreeoffreedom effectivedegreesoffreedom effectivedof dofeff
    dfeff nu nui ν nueff νeff veff
""")
INCLUDE = _words("include included inclusion use used inuse keep")
#: Names of an include flag if the column holds flags; it may also hold the reference value.
INCLUDE_IF_FLAGS = _words("kcrv inkcrv consensus")
EXCLUDE = _words("exclude excluded omit omitted ignore")
#: Words that the name of a flag may have without being about something else than the row.
FLAG_FILLERS = _words("""
    in from for the flag row study kcrv ref reference value consensus analysis meta ma average
    mean fit combination
""")
WEIGHT = _words("w wi weight weights inversevariance invvar")
UNIT = _words("unit units einheit unite")

SIZES = _words("""
    n ni size samplesize participants patients subjects replicates count events cases nobs
    reps repeats nrep totals
""")
#: What tables of regressions and genetic associations list beside a coefficient and its error.
STATISTICS = _words("""
    p z t q r2 i2 statistic tvalue chisq log10p af eaf maf freq frq a1freq info chr chrom pos bp
    position weight
""")
#: Words within the name of a column of numbers that is not the value.
BOOKKEEPING = _words("""
    year years yr pubyear yop date jahr annee id no nr num number index idx row rank unnamed
    pval pvalue zval zvalue
""")

#: Names of the columns by which Cochrane's exports tell one meta-analysis from the next.
ANALYSES = _words("comparisonnumber outcomenumber analysisgroup analysisnumber")
#: Names that suggest as much.
QUANTITIES = _words("outcome endpoint measurand analyte quantity nuclide")

#: Whole names for the raw data of studies that do not divide into a statistic and an arm.
RAW_NAMES = _meanings(
    events1="ai",
    nonevents1="bi",
    events2="ci",
    nonevents2="di",
    r="r ri cor corr correlation pearsonr",
    n="n ni samplesize ntotal totaln",
)
RAW_STATISTICS = _meanings(
    events="event events ev evt x cases case deaths death dead responders resp successes pos",
    nonevents="nonevent nonevents noevent noevents neg",
    n="n total totals tot size participants patients",
    mean="m mean means y",
    sd="sd s",
    se="se sem",
)
ARMS = {
    **dict.fromkeys(_words("1 e t i exp experimental trt tr tx treat treated treatment"), "1"),
    **dict.fromkeys(_words("int interv intervention active exposed ig"), "1"),
    **dict.fromkeys(_words("2 0 c con cont contr ctl ctr ctrl control comparator comparison"), "2"),
    **dict.fromkeys(_words("p pbo plac placebo unexposed cg"), "2"),
}
RAW_FILLERS = _words("of in the arm group grp number num no")

#: The label of a row that sums up the others.
SUMMARY = re.compile(
    r"(?:(?:d\+l|i-v|m-h|iv|mh|dl|reml|peto|random[- ]effects?|(?:fixed|common)[- ]effects?) )?"
    r"(?:(?:grand |sub-?)?totals?|sum|summary|overall|pooled|combined|combination|kcrv|consensus"
    r"|(?:reference|assigned|certified|recommended|accepted|adopted|target) value"
    r"|(?:(?:(?:un)?weighted|arithmetic|geometric|robust|trimmed|grand|world|our|pdg|overall"
    r"|pooled|combined|consensus) ){0,2}(?:mean|average|median)"
    r"|(?:re|fe) model|(?:random|fixed|common)[- ]effects?(?: model)?)"
    r"(?: (?:value|estimate|effect(?: size)?|result|es|or|rr|hr|s?md))?(?: ?\(.*\))?:?",
    re.I,
)

TRUE = _words("1 1.0 1,0 true t yes y x ✓ ✔ ja oui wahr vrai")
FALSE = _words("0 0.0 0,0 false f no n nein non falsch faux")
