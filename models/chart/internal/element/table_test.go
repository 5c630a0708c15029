package element

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
)

type definedElement struct {
	Path, ContentReference string
	IsModifier             bool
	Type                   []struct{ Code string }
}

// definedTypes gives the elements of every R4 resource, data type and backbone element, by the name that the table has for it.
func definedTypes(t *testing.T) map[string][]definedElement {
	all := map[string][]definedElement{}
	for _, name := range []string{"profiles-resources.json", "profiles-types.json"} {
		data, err := os.ReadFile("../../../../.cache/node_modules/@medplum/definitions/dist/fhir/r4/" + name)
		if os.IsNotExist(err) && os.Getenv("CI") != "true" {
			t.Skip("install npm's @medplum/definitions in .cache to check the table against FHIR R4")
		}
		var bundle struct {
			Entry []struct {
				Resource struct {
					Derivation string
					Snapshot   struct{ Element []definedElement }
				}
			}
		}
		if err == nil {
			err = json.Unmarshal(data, &bundle)
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, entry := range bundle.Entry {
			for _, each := range entry.Resource.Snapshot.Element {
				// A profile, such as SimpleQuantity, has the paths of the type that it narrows.
				if dot := strings.LastIndex(each.Path, "."); dot > 0 && entry.Resource.Derivation != "constraint" {
					all[each.Path[:dot]] = append(all[each.Path[:dot]], each)
				}
			}
		}
	}
	return all
}

// inJSON gives each name that an element may have, with its type.
func (e definedElement) inJSON() map[string]string {
	name := e.Path[strings.LastIndex(e.Path, ".")+1:]
	if e.ContentReference != "" {
		return map[string]string{name: e.ContentReference[1:]}
	}
	stem, isChoice := strings.CutSuffix(name, "[x]")
	names := map[string]string{}
	for _, each := range e.Type {
		switch {
		case isChoice:
			names[stem+strings.ToUpper(each.Code[:1])+each.Code[1:]] = each.Code
		case each.Code == "BackboneElement" || each.Code == "Element":
			names[name] = e.Path
		default:
			names[name] = each.Code
		}
	}
	return names
}

// notR4 is what the package's publisher has added to the definitions.
var notR4 = strings.Fields(`Meta.project Meta.author Meta.onBehalfOf Meta.account Meta.accounts Meta.compartment Meta.deleted`)

func TestEveryR4ElementHasAClass(t *testing.T) {
	defined := definedTypes(t)
	for dataType, known := range rules() {
		names := map[string]bool{"resourceType": true}
		for _, each := range defined[dataType] {
			for name, elementType := range each.inJSON() {
				names[name] = true
				path, rule := dataType+"."+name, known[name]
				_, isClassed := table[rule.dataType]
				switch {
				case slices.Contains(notR4, path):
				case rule.class == unclassed:
					t.Errorf("%s has no class", path)
				// An identifier's use says only which identifier to prefer, and none is shown.
				case each.IsModifier && rule.class == safe && path != "Identifier.use":
					t.Errorf("%s is a modifier, and is classed as safe to leave out", path)
				case rule.dataType == "" && rule.class == shown:
					t.Errorf("%s is shown, and has no type", path)
				case rule.dataType != "" && rule.dataType != elementType:
					t.Errorf("%s is a %s, not a %s", path, elementType, rule.dataType)
				case rule.class == shown && !isPrimitive(rule.dataType) && !isClassed && name != "contained":
					t.Errorf("%s is shown, and the elements of %s have no classes", path, rule.dataType)
				}
			}
		}
		for name := range known {
			if !names[name] {
				t.Errorf("%s.%s is not in R4", dataType, name)
			}
		}
	}
}
