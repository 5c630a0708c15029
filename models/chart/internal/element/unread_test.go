package element

import (
	"fmt"
	"testing"
)

func TestWhatIsNotTakenIsACause(t *testing.T) {
	const modifier = `"modifierExtension":[{"url":"urn:x"}]`
	const absent = `{"extension":[{"url":"http://hl7.org/fhir/StructureDefinition/data-absent-reason","valueCode":"unknown"}]}`
	for more, want := range map[string]string{
		`"identifier":[{"value":"1"}],"extension":[{"url":"urn:x"}],"_status":{"id":"a"}`: "",
		`"note":[],"method":null,"valueString":" ","modifierExtension":[]`:                "",
		`"valueString":"left behind"`:                                                   "not shown: Observation.valueString",
		`"valueMoney":{"value":1}`:                                                      "unknown element: Observation.valueMoney",
		`"Jane Doe, 613-555-0100":1`:                                                    "unknown element: Observation.?",
		`"method":{"text":"a","negated":true}`:                                          "unknown element: Observation.method.negated",
		`"valueBoolean":"false"`:                                                        "malformed element: Observation.valueBoolean",
		`"method":"by hand"`:                                                            "malformed element: Observation.method",
		`"implicitRules":"urn:x"`:                                                       "unknown modifier: Observation.implicitRules",
		`"basedOn":[{"identifier":{` + modifier + `}}]`:                                 "unknown modifier: Observation.basedOn.identifier.modifierExtension",
		`"_status":{` + modifier + `}`:                                                  "unknown modifier: Observation._status.modifierExtension",
		`"_issued":` + absent:                                                           "",
		`"_issued":{"extension":[{"url":"urn:x","valueString":"soon"}]}`:                "not shown: Observation.issued",
		`"contained":[{"resourceType":"Patient"}]`:                                      "",
		`"contained":[{"resourceType":"Patient",` + modifier + `}]`:                     "unknown modifier: Observation.contained.modifierExtension",
		`"contained":[{"resourceType":"Flag","id":"a"}]`:                                "not shown: Observation.contained",
		`"contained":[{"resourceType":"Task","id":"a"}],"basedOn":[{"reference":"#a"}]`: "",
	} {
		resource, err := Parse([]byte(`{"resourceType":"Observation","status":"final",` + more + `}`))
		if err != nil {
			t.Fatal(err)
		}
		resource.Get("status").Take()
		resource.Get("method").Cover()
		got := ""
		for _, cause := range resource.Unread() {
			got += fmt.Sprintf("%s: %s", cause.Kind, cause.Path)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", more, got, want)
		}
	}
}
