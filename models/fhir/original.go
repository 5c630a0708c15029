package fhir

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

// UnmarshalJSON keeps the JSON too, since the fields are only some of what a resource may say.
func (c *Clinical) UnmarshalJSON(data []byte) error {
	type fields Clinical
	c.original = slices.Clone(data)
	return json.Unmarshal(data, (*fields)(c))
}

// JSON is the whole resource that c was decoded from, with whatever has since been set in its fields.
func (c *Clinical) JSON(resourceType string) (json.RawMessage, error) {
	var decoded Clinical
	elements := map[string]json.RawMessage{}
	if len(c.original) > 0 {
		_ = json.Unmarshal(c.original, &decoded) // Its flaws stay in the elements.
		if err := json.Unmarshal(c.original, &elements); err != nil {
			return nil, err
		}
	}
	whole := map[string]any{}
	for name, element := range elements {
		whole[name] = element
	}
	before, after := elementsOf(reflect.ValueOf(decoded)), elementsOf(reflect.ValueOf(*c))
	for name := range before {
		if after[name] == nil {
			delete(whole, name)
		}
	}
	for name, element := range after {
		if !reflect.DeepEqual(element, before[name]) {
			whole[name] = element
		}
	}
	whole["resourceType"] = resourceType
	return json.Marshal(whole)
}

// elementsOf gives a struct's fields that are set, under the names that FHIR has for them.
func elementsOf(object reflect.Value) map[string]any {
	elements := map[string]any{}
	for _, field := range reflect.VisibleFields(object.Type()) {
		value := object.FieldByIndex(field.Index)
		if !field.IsExported() || field.Anonymous || value.IsZero() {
			continue
		}
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Name == "URL":
			name = "url"
		case name == "":
			name = strings.ToLower(field.Name[:1]) + field.Name[1:]
		}
		elements[name] = elementOf(value)
	}
	return elements
}

func elementOf(value reflect.Value) any {
	switch {
	case value.Kind() == reflect.Struct:
		return elementsOf(value)
	case value.Kind() == reflect.Slice && value.Type() != reflect.TypeFor[json.RawMessage]():
		list := make([]any, value.Len())
		for i := range list {
			list[i] = elementOf(value.Index(i))
		}
		return list
	}
	return value.Interface()
}
