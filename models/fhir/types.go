package fhir

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

// Text is a string that some systems write as a number. A number keeps its digits as written.
type Text string

// UnmarshalJSON takes a string or a number.
func (t *Text) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"', 'n':
		return json.Unmarshal(data, (*string)(t))
	case '{', '[', 't', 'f':
		return &json.UnmarshalTypeError{Value: "value other than text", Type: reflect.TypeFor[Text]()}
	}
	*t = Text(data)
	return nil
}

// List is an element that repeats in some resources and not in others.
type List[T any] []T

// UnmarshalJSON takes an array or a single value.
func (l *List[T]) UnmarshalJSON(data []byte) error {
	if data[0] == '[' || data[0] == 'n' {
		return json.Unmarshal(data, (*[]T)(l))
	}
	*l = make(List[T], 1)
	return json.Unmarshal(data, &(*l)[0])
}

// First is the first value in list, or the zero value if there is none.
func First[T any](list []T) (first T) {
	if len(list) > 0 {
		first = list[0]
	}
	return first
}

// Coding is a code from a code system.
type Coding struct {
	System  string `json:"system,omitempty"`
	Code    Text   `json:"code,omitempty"`
	Display string `json:"display,omitempty"`
}

// Concept is a CodeableConcept.
type Concept struct {
	Coding []Coding `json:"coding,omitempty"`
	Text   string   `json:"text,omitempty"`
}

// Coded is the concept that has one code.
func Coded(system, code string) Concept {
	return Concept{Coding: []Coding{{System: system, Code: Text(code)}}}
}

// Has reports whether the concept has any of the codes, in any system and letter case.
func (c Concept) Has(codes ...string) bool {
	return slices.ContainsFunc(c.Coding, func(coding Coding) bool {
		return slices.ContainsFunc(codes, func(code string) bool { return strings.EqualFold(code, string(coding.Code)) })
	})
}

// Code is the first code.
func (c Concept) Code() string { return string(First(c.Coding).Code) }

// Label is the concept in words, or failing that its code.
func (c Concept) Label() string {
	label := c.Text
	for _, coding := range c.Coding {
		label = cmp.Or(label, coding.Display)
	}
	return cmp.Or(label, c.Code())
}

// Period is a span of time. Either end may be missing.
type Period struct {
	Start string `json:"start,omitempty"`
	End   string `json:"end,omitempty"`
}

// Extension is an extension with a simple value.
type Extension struct {
	URL         string `json:"url"`
	ValueString Text   `json:"valueString,omitempty"`
	ValueCode   Text   `json:"valueCode,omitempty"`
}

// Identifier is a number given by some system.
type Identifier struct {
	Extension []Extension `json:"extension,omitempty"`
	Use       string      `json:"use,omitempty"`
	Type      Concept     `json:"type,omitzero"`
	System    string      `json:"system,omitempty"`
	Value     Text        `json:"value,omitempty"`
	Period    Period      `json:"period,omitzero"`
}

// IsMRN reports whether the identifier is a medical record number.
func (i Identifier) IsMRN() bool {
	label := strings.ToLower(strings.TrimSpace(i.Type.Text))
	return i.Type.Has("MR", "MRN") || label == "mrn" || label == "medical record number"
}

// Reference points at another resource.
type Reference struct {
	Reference  string     `json:"reference,omitempty"`
	Identifier Identifier `json:"identifier,omitzero"`
	Display    string     `json:"display,omitempty"`
}

// IsZero reports whether the reference says nothing.
func (r Reference) IsZero() bool {
	return r.Reference == "" && r.Identifier.Value == "" && r.Display == ""
}

// Quantity is a measured amount.
type Quantity struct {
	Value      json.Number
	Comparator string
	Unit       string
	Code       string
}

// HumanName is a person's name.
type HumanName struct {
	Use    string       `json:"use,omitempty"`
	Text   string       `json:"text,omitempty"`
	Prefix List[string] `json:"prefix,omitempty"`
	Given  List[string] `json:"given,omitempty"`
	Family string       `json:"family,omitempty"`
	Period Period       `json:"period,omitzero"`
}

// Full is the name as it is said.
func (n HumanName) Full() string {
	if n.Family == "" && n.Text != "" {
		return n.Text
	}
	return strings.TrimSpace(strings.Join(slices.Concat(n.Prefix, n.Given, []string{n.Family}), " "))
}

// ContactPoint is a phone number or an email address.
type ContactPoint struct {
	System string      `json:"system,omitempty"`
	Value  Text        `json:"value,omitempty"`
	Use    string      `json:"use,omitempty"`
	Rank   json.Number `json:"rank,omitempty"`
	Period Period      `json:"period,omitzero"`
}

// Address is a postal address.
type Address struct {
	Use        string       `json:"use,omitempty"`
	Text       string       `json:"text,omitempty"`
	Line       List[string] `json:"line,omitempty"`
	City       string       `json:"city,omitempty"`
	PostalCode Text         `json:"postalCode,omitempty"`
	Period     Period       `json:"period,omitzero"`
}

// Attachment is a file. Data is in base64.
type Attachment struct {
	ContentType, Title, Data, URL string
}
