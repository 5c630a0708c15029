package fhir

import "encoding/json"

// NameIngredients writes into a Medication what each ingredient that it only points at is called.
// It reports whether there was any such ingredient.
func NameIngredients(medication json.RawMessage, nameOf func(Reference) string) (json.RawMessage, bool) {
	var elements object
	if json.Unmarshal(medication, &elements) != nil {
		return medication, false
	}
	pointed := elements.edit("ingredient", func(ingredient object) bool {
		var item Reference
		if json.Unmarshal(ingredient["itemReference"], &item) != nil || item.Display != "" || item.Reference == "" || item.Reference[0] == '#' {
			return false
		}
		item.Display = nameOf(item)
		ingredient["itemReference"] = encode(item)
		return true
	})
	if !pointed {
		return medication, false
	}
	return encode(elements), true
}
