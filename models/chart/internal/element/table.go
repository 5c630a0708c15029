package element

// classes sorts the elements of one type. Each is written "name", or "name:Type" if it is read.
// The types of a choice are set apart by "|", and the type of a backbone element is its path.
type classes struct {
	// base is the type whose elements this one has too. It is Element unless it is given.
	base string
	// shown elements reach the patient. One that the reader does not take is a Cause.
	shown string
	// safe elements may be left out: the item means the same without them.
	safe string
	// changes lists what changes the meaning and is never rendered. Each is always a Cause.
	changes string
}

const (
	onset = "dateTime|Age|Period|Range|string"
	value = "value[x]:Quantity|CodeableConcept|string|boolean|integer|Range|Ratio|SampledData|time|dateTime|Period"
	why   = "reasonCode:CodeableConcept reasonReference:Reference"
)

// table classes every element of FHIR R4 in every type that is read. An element that is not here is a Cause.
var table = map[string]classes{
	// An extension may be ignored by FHIR's own rule, which is why modifiers are a kind apart.
	"Element":         {safe: "id extension"},
	"BackboneElement": {changes: "modifierExtension"},
	"DomainResource": {
		shown:   "contained:Resource",
		safe:    "resourceType:code meta:Meta language text:Narrative",
		changes: "implicitRules modifierExtension",
	},

	"AllergyIntolerance": {
		base: "DomainResource",
		shown: `clinicalStatus:CodeableConcept verificationStatus:CodeableConcept type:code category:code criticality:code
			code:CodeableConcept onset[x]:` + onset + ` recordedDate:dateTime lastOccurrence:dateTime note:Annotation
			reaction:AllergyIntolerance.reaction`,
		safe: "identifier patient encounter:Reference recorder asserter",
	},
	"AllergyIntolerance.reaction": {
		base: "BackboneElement",
		shown: `substance:CodeableConcept manifestation:CodeableConcept description:string onset:dateTime severity:code
			exposureRoute:CodeableConcept note:Annotation`,
	},

	"Condition": {
		base: "DomainResource",
		shown: `clinicalStatus:CodeableConcept verificationStatus:CodeableConcept category:CodeableConcept severity:CodeableConcept
			code:CodeableConcept bodySite:CodeableConcept onset[x]:` + onset + ` abatement[x]:` + onset + `
			recordedDate:dateTime stage:Condition.stage evidence:Condition.evidence note:Annotation`,
		safe: "identifier subject encounter:Reference recorder asserter",
	},
	"Condition.stage":    {base: "BackboneElement", shown: "summary:CodeableConcept", safe: "assessment type"},
	"Condition.evidence": {base: "BackboneElement", shown: "code:CodeableConcept", safe: "detail"},

	"MedicationRequest": {
		base: "DomainResource",
		shown: `status:code statusReason:CodeableConcept intent:code category:CodeableConcept doNotPerform:boolean
			reported[x]:boolean|Reference medication[x]:CodeableConcept|Reference authoredOn:dateTime requester:Reference
			performer:Reference performerType:CodeableConcept courseOfTherapyType:CodeableConcept note:Annotation
			dosageInstruction:Dosage dispenseRequest:MedicationRequest.dispenseRequest ` + why,
		safe: `identifier priority subject encounter:Reference supportingInformation recorder instantiatesCanonical instantiatesUri
			basedOn groupIdentifier insurance substitution priorPrescription eventHistory`,
		changes: "detectedIssue",
	},
	"MedicationRequest.dispenseRequest": {
		base:  "BackboneElement",
		shown: "validityPeriod:Period numberOfRepeatsAllowed:unsignedInt quantity:Quantity expectedSupplyDuration:Duration",
		safe:  "initialFill dispenseInterval performer",
	},
	"MedicationStatement": {
		base: "DomainResource",
		shown: `status:code statusReason:CodeableConcept category:CodeableConcept medication[x]:CodeableConcept|Reference
			effective[x]:dateTime|Period dateAsserted:dateTime note:Annotation dosage:Dosage ` + why,
		safe: "identifier basedOn partOf subject context:Reference informationSource derivedFrom",
	},
	"Medication": {
		base:  "DomainResource",
		shown: "code:CodeableConcept status:code form:CodeableConcept amount:Ratio ingredient:Medication.ingredient",
		safe:  "identifier manufacturer batch",
	},
	"Medication.ingredient": {base: "BackboneElement", shown: "item[x]:CodeableConcept|Reference isActive:boolean strength:Ratio"},

	"Immunization": {
		base: "DomainResource",
		shown: `status:code statusReason:CodeableConcept vaccineCode:CodeableConcept occurrence[x]:dateTime|string primarySource:boolean
			reportOrigin:CodeableConcept location:Reference lotNumber:string performer:Immunization.performer note:Annotation
			isSubpotent:boolean subpotentReason:CodeableConcept reaction:Immunization.reaction
			protocolApplied:Immunization.protocolApplied ` + why,
		safe: `identifier patient encounter:Reference recorded manufacturer expirationDate site route doseQuantity education
			programEligibility fundingSource`,
	},
	"Immunization.performer": {base: "BackboneElement", shown: "actor:Reference", safe: "function"},
	"Immunization.reaction":  {base: "BackboneElement", shown: "date:dateTime detail:Reference reported:boolean"},
	"Immunization.protocolApplied": {
		base:  "BackboneElement",
		shown: "targetDisease:CodeableConcept doseNumber[x]:positiveInt|string seriesDoses[x]:positiveInt|string",
		safe:  "series authority",
	},

	"Observation": {
		base: "DomainResource",
		shown: `status:code code:CodeableConcept focus:Reference effective[x]:dateTime|Period|Timing|instant issued:instant
			performer:Reference ` + value + ` dataAbsentReason:CodeableConcept interpretation:CodeableConcept note:Annotation
			bodySite:CodeableConcept method:CodeableConcept specimen:Reference referenceRange:Observation.referenceRange
			hasMember:Reference component:Observation.component`,
		safe: "identifier basedOn partOf category subject:Reference encounter:Reference device derivedFrom",
	},
	"Observation.component": {
		base: "BackboneElement",
		shown: `code:CodeableConcept ` + value + ` dataAbsentReason:CodeableConcept interpretation:CodeableConcept
			referenceRange:Observation.referenceRange`,
	},
	"Observation.referenceRange": {
		base:  "BackboneElement",
		shown: "low:Quantity high:Quantity type:CodeableConcept appliesTo:CodeableConcept age:Range text:string",
	},
	"DiagnosticReport": {
		base: "DomainResource",
		shown: `status:code code:CodeableConcept effective[x]:dateTime|Period issued:instant performer:Reference
			resultsInterpreter:Reference specimen:Reference result:Reference conclusion:string conclusionCode:CodeableConcept
			presentedForm:Attachment media:DiagnosticReport.media`,
		safe: "identifier basedOn category subject:Reference encounter:Reference imagingStudy",
	},
	"DiagnosticReport.media": {base: "BackboneElement", shown: "comment:string link:Reference"},
	"Specimen": {
		base:  "DomainResource",
		shown: "status:code type:CodeableConcept collection:Specimen.collection condition:CodeableConcept note:Annotation",
		safe:  "identifier accessionIdentifier subject receivedTime parent request processing container",
	},
	"Specimen.collection": {
		base:  "BackboneElement",
		shown: "bodySite:CodeableConcept fastingStatus[x]:CodeableConcept|Duration",
		safe:  "collector collected[x]:dateTime|Period duration quantity method",
	},

	"Encounter": {
		base: "DomainResource",
		shown: `status:code class:Coding type:CodeableConcept serviceType:CodeableConcept participant:Encounter.participant
			period:Period hospitalization:Encounter.hospitalization location:Encounter.location serviceProvider:Reference ` + why,
		// A diagnosis points at a Condition, which is an item of its own and may be for fewer eyes.
		safe: `identifier statusHistory classHistory priority subject episodeOfCare basedOn appointment length diagnosis account
			partOf:Reference`,
	},
	"Encounter.participant": {base: "BackboneElement", shown: "individual:Reference", safe: "type period"},
	"Encounter.location":    {base: "BackboneElement", shown: "location:Reference", safe: "status physicalType period"},
	"Encounter.hospitalization": {
		base:  "BackboneElement",
		shown: "dischargeDisposition:CodeableConcept",
		safe:  "preAdmissionIdentifier origin admitSource reAdmission dietPreference specialCourtesy specialArrangement destination",
	},

	"DocumentReference": {
		base: "DomainResource",
		shown: `status:code docStatus:code type:CodeableConcept date:instant author:Reference custodian:Reference
			relatesTo:DocumentReference.relatesTo description:string content:DocumentReference.content context:DocumentReference.context`,
		// Labels say who may read an item, which is decided before it is shown.
		safe: "masterIdentifier identifier category:CodeableConcept subject authenticator securityLabel",
	},
	"DocumentReference.relatesTo": {base: "BackboneElement", shown: "code:code", safe: "target:Reference"},
	"DocumentReference.content":   {base: "BackboneElement", shown: "attachment:Attachment", safe: "format"},
	"DocumentReference.context": {
		base:  "BackboneElement",
		shown: "period:Period",
		safe:  "encounter:Reference event facilityType practiceSetting sourcePatientInfo related",
	},

	"Dosage": {
		base: "BackboneElement",
		shown: `sequence:integer text:string additionalInstruction:CodeableConcept patientInstruction:string timing:Timing
			asNeeded[x]:boolean|CodeableConcept site:CodeableConcept route:CodeableConcept method:CodeableConcept
			doseAndRate:Dosage.doseAndRate maxDosePerPeriod:Ratio maxDosePerAdministration:Quantity maxDosePerLifetime:Quantity`,
	},
	"Dosage.doseAndRate": {shown: "type:CodeableConcept dose[x]:Range|Quantity rate[x]:Ratio|Range|Quantity"},
	"Timing":             {base: "BackboneElement", shown: "event:dateTime repeat:Timing.repeat code:CodeableConcept"},
	"Timing.repeat": {
		shown: `bounds[x]:Duration|Range|Period count:positiveInt countMax:positiveInt duration:decimal durationMax:decimal
			durationUnit:code frequency:positiveInt frequencyMax:positiveInt period:decimal periodMax:decimal periodUnit:code
			dayOfWeek:code timeOfDay:time when:code offset:unsignedInt`,
	},

	"Age":             {base: "Quantity"},
	"Annotation":      {shown: "text:markdown", safe: "author[x]:Reference|string time"},
	"CodeableConcept": {shown: "coding:Coding text:string"},
	"Coding":          {shown: "code:code display:string", safe: "system:uri version userSelected"},
	"Duration":        {base: "Quantity"},
	"Meta":            {safe: "versionId lastUpdated source profile security tag:Coding"},
	"Narrative":       {safe: "status:code div:xhtml"},
	"Period":          {shown: "start:dateTime end:dateTime"},
	"Quantity":        {shown: "value:decimal comparator:code unit:string code:code", safe: "system"},
	"Range":           {shown: "low:Quantity high:Quantity"},
	"Ratio":           {shown: "numerator:Quantity denominator:Quantity"},
	"Reference":       {shown: "reference:string display:string", safe: "type identifier:Identifier"},
	"Identifier":      {safe: "use type system:uri value:string period assigner"},
	"SampledData":     {changes: "origin period factor lowerLimit upperLimit dimensions data"},
	// What a file holds is shown as a file, by other code than the reader.
	"Attachment": {shown: "creation:dateTime", safe: "contentType language data url size hash title:string"},
}

// bystanders are the resources that add nothing to the one that contains them unless it points at them.
var bystanders = []string{
	"Binary", "Device", "Encounter", "Location", "Organization", "Patient", "Practitioner", "PractitionerRole", "Provenance",
	"RelatedPerson", "Specimen",
}

// strayModifiers end the URLs of extensions that change the meaning, though they are sent as ordinary ones.
var strayModifiers = []string{
	"/request-doNotPerform", ".doNotPerform", ".comparator", ".notGiven", ".wasNotTaken",
	"/dosage-conditions", "/dosage-minimumGapBetweenDose", "/timing-dayOfMonth", "/timing-daysOfCycle",
	"-Dosage.asNeededFor", "-Dosage.maxDosePerPeriod",
}

// excuses end the URLs of extensions that say only that a value is not known.
var excuses = []string{"/data-absent-reason", "/iso21090-nullFlavor"}
