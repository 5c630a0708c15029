package chart

import (
	"slices"
	"strings"

	"vestibule/models/chart/internal/element"
	"vestibule/models/fold"
)

// vocabulary is concepts that Vestibule has words for in both languages.
// Each name is followed by the codes and the words that mean it, folded.
type vocabulary struct {
	family   string
	meanings map[string]string
}

// named is the term that a code or some words mean exactly.
func (v vocabulary) named(text string) Term {
	if text == "" {
		return Term{}
	}
	key := fold.Key(plain(text))
	for name, spellings := range v.meanings {
		if isAmong(key, spellings) {
			return Term{Code: v.family + "." + name}
		}
	}
	return Term{}
}

// isAmong reports whether a word is in a list that is set apart by spaces.
func isAmong(word, list string) bool {
	for each := range strings.FieldsSeq(list) {
		if each == word {
			return true
		}
	}
	return false
}

// coded is the term that any of a concept's codes means.
func (v vocabulary) coded(e *element.Element) Term {
	for _, coding := range peekConcept(e).Coding {
		if term := v.named(string(coding.Code)); !term.IsZero() && isShared(coding.System) {
			return term
		}
	}
	return Term{}
}

// isShared reports whether a code system is one that the vocabularies draw on. A local code may mean anything.
func isShared(system string) bool {
	return system == "" || strings.Contains(system, "hl7.org/") || strings.Contains(system, "snomed.info/")
}

// take gives Vestibule's words for a concept, unless its source's words may say more.
func (v vocabulary) take(e *element.Element) Term {
	concept := takeConcept(e)
	words := wordsIn(concept)
	if term := v.named(words); !term.IsZero() {
		return term
	}
	if term := v.coded(e); !term.IsZero() && (concept.Text == "" || concept.Has(concept.Text)) {
		return term
	}
	return takeTerm(e)
}

func (v vocabulary) nameOf(text string) string {
	return strings.TrimPrefix(v.named(text).Code, v.family+".")
}

// DoseForm names a unit that is counted, such as "tablet" for "TAB". It is "" for any other.
func DoseForm(unit string) string { return doseForms.nameOf(unit) }

// TimeUnit is the UCUM code of a unit of time, such as "d" for "days". It is "" for any other.
func TimeUnit(unit string) string {
	if strings.ContainsAny(unit, "/%") {
		return ""
	}
	return timeUnits.nameOf(unit)
}

var doseForms = vocabulary{"form", map[string]string{
	"tablet":      "tablet tablets tab tabs tbl comprime comprimes oraltablet vagtab",
	"capsule":     "capsule capsules cap caps",
	"puff":        "puff puffs bouffee bouffees",
	"inhalation":  "inhalation inhalations",
	"drop":        "drop drops opdrop gtt goutte gouttes",
	"spray":       "spray sprays vaporisation vaporisations",
	"patch":       "patch patches timbre timbres",
	"suppository": "suppository suppositories supp suppositoire suppositoires",
	"application": "application applications",
	"packet":      "packet packets sachet sachets",
	"lozenge":     "lozenge lozenges pastille pastilles",
	"teaspoon":    "teaspoon teaspoons tsp",
	"tablespoon":  "tablespoon tablespoons tbsp",
	"unit":        "unit units u unite unites",
	"dose":        "dose doses",
}}

var timeUnits = vocabulary{"time", map[string]string{
	"s":   "s sec second seconds seconde secondes",
	"min": "min minute minutes",
	"h":   "h hr hrs hour hours heure heures",
	"d":   "d day days jour jours",
	"wk":  "wk week weeks semaine semaines",
	"mo":  "mo month months mois",
	"a":   "a yr yrs year years an ans",
}}

var routes = vocabulary{"route", map[string]string{
	"oral":          "26643006 po oral orally oralroute oraluse bymouth parlabouche voieorale orale",
	"sublingual":    "37839007 sl sublingual sublingualroute",
	"topical":       "6064005 topical topicalroute topique",
	"transdermal":   "45890007 transdermal transdermalroute",
	"inhaled":       "447694001 18679011000001101 inhaled inhalation inhalationroute respiratorytractroute",
	"nasal":         "46713006 nasal nasalroute intranasal",
	"eye":           "54485002 ophthalmic ophthalmicroute",
	"ear":           "10547007 otic oticroute",
	"rectal":        "37161004 rectal rectalroute perrectum",
	"vaginal":       "16857009 vaginal vaginalroute pervagina",
	"subcutaneous":  "34206005 sq sc subcut subcutaneous subcutaneousroute",
	"intramuscular": "78421000 im intramuscular intramuscularroute",
	"intravenous":   "47625008 iv intravenous intravenousroute",
}}

// abbreviations is HL7's GTSAbbreviation, as far as FHIR uses it for timing.
var abbreviations = vocabulary{"timing", map[string]string{
	"qd":  "qd daily oncedaily onceaday everyday",
	"bid": "bid twicedaily twiceaday 229799001",
	"tid": "tid threetimesdaily threetimesaday 229798009",
	"qid": "qid fourtimesdaily fourtimesaday 307439001",
	"qod": "qod everyotherday",
	"q1h": "q1h everyhour", "q2h": "q2h every2hours", "q3h": "q3h every3hours",
	"q4h": "q4h every4hours", "q6h": "q6h every6hours", "q8h": "q8h every8hours", "q12h": "q12h every12hours",
	"wk": "wk weekly onceweekly onceaweek",
	"mo": "mo monthly",
	"am": "am qam everymorning", "pm": "pm", "bed": "bed hs qhs atbedtime bedtime",
}}

// rangeTypes is FHIR's referencerange-meaning, with the sexes that a range may be for.
var rangeTypes = vocabulary{"range", map[string]string{
	"normal":         "normal normalrange referencerange reference referenceinterval valeursnormales valeursdereference",
	"therapeutic":    "therapeutic therapeuticrange therapeuticdesiredlevel therapeutique",
	"critical":       "critical criticalrange panic panicrange critique",
	"recommended":    "recommended recommendedrange",
	"treatment":      "treatment treatmentrange",
	"pre":            "pre pretherapeuticdesiredlevel",
	"post":           "post posttherapeuticdesiredlevel",
	"endocrine":      "endocrine",
	"prepuberty":     "prepuberty",
	"follicular":     "follicular follicularstage",
	"midcycle":       "midcycle",
	"luteal":         "luteal",
	"postmenopausal": "postmenopausal postmenopause",
	"female":         "248152002 female",
	"male":           "248153007 male",
}}

// absences is FHIR's data-absent-reason.
var absences = vocabulary{"absent", map[string]string{
	"unknown":        "unknown askedunknown askedbutunknown unk",
	"pending":        "tempunknown temporarilyunknown",
	"not_asked":      "notasked",
	"declined":       "askeddeclined askedbutdeclined",
	"not_applicable": "notapplicable",
	"not_performed":  "notperformed",
	"error":          "error notanumber notanumbernan",
	"off_scale":      "negativeinfinity positiveinfinity",
	"elsewhere":      "masked unsupported astext notpermitted",
}}

// findings are the commonest coded results in SNOMED CT.
var findings = vocabulary{"flag", map[string]string{
	"positive": "10828004", "negative": "260385009", "detected": "260373001", "not_detected": "260415000",
	"reactive": "11214006", "non_reactive": "131194007",
}}

var severities = vocabulary{"severity", map[string]string{
	"mild": "mild 255604002", "moderate": "moderate 6736007", "severe": "severe 24484000",
}}

var subpotency = vocabulary{"subpotent", map[string]string{
	"partial": "partial partialdose", "cold_chain": "coldchainbreak", "recall": "recall manufacturerrecall",
}}

var therapies = vocabulary{"therapy", map[string]string{
	"continuous": "continuous continuouslongtermtherapy", "acute": "acute shortcourseacutetherapy", "seasonal": "seasonal",
}}

// statements stand in a list to say that it has nothing, or that nobody asked. The codes
// are SNOMED CT's and the International Patient Summary's.
var statements = vocabulary{"statement", map[string]string{
	"allergies":     "716186003 160244002 noknownallergies noknownallergy nka noallergies aucuneallergieconnue",
	"drug":          "409137002 noknownmedicationallergies noknowndrugallergy noknowndrugallergies nkda nkma aucuneallergiemedicamenteuseconnue",
	"food":          "429625007 noknownfoodallergies noknownfoodallergy nkfa aucuneallergiealimentaireconnue",
	"environmental": "428607008 noknownenvironmentalallergies noknownenvironmentalallergy",
	"latex":         "716184000 1003774007 noknownlatexallergy",
	"medications":   "787481004 noknownmedications",
	"problems":      "160245001 noknownproblems nocurrentproblemsordisability",
	"vaccines":      "787482006 noknownimmunizations",
	"not_asked":     "1631000175102 patientnotasked notasked notonfile noallergyinfo nomedicationinfo noprobleminfo noimmunizationinfo unabletoassess unabletoobtain",
}}

// vitalSigns are the LOINC codes of FHIR's vital signs, which sources often send with no words.
var vitalSigns = []string{
	"8867-4", "9279-1", "8310-5", "8302-2", "29463-7", "39156-5", "9843-4", "2708-6", "59408-5",
	"85354-9", "55284-4", "8480-6", "8462-4", "85353-1",
}

// namedLOINC is every LOINC code that Vestibule has a name for.
var namedLOINC = slices.Concat(vitalSigns, []string{"34133-9", "18842-5", "11488-4", "11506-3", "11502-2"})

// generalLOINC are codes that laboratories put on tests and reports of any kind.
var generalLOINC = []string{
	"11502-2", "11526-1", "18748-4", "18723-7", "18719-5", "18725-2", "19146-0", "19005-8", "22637-3", "26436-6", "30954-2",
	"48767-8", "49549-9", "56850-1", "60568-3", "75321-0", "75323-6", "8251-1", "34109-9",
	// Cultures, stains and probes of any specimen: a urine's is not a throat's.
	"6463-4", "634-6", "635-3", "664-3", "580-1", "543-9", "6584-7", "11475-1", "41852-5", "43409-2", "29576-6", "50545-3",
	"21613-5", "24111-7", "43304-5", "43305-2",
}
