package ui

import (
	"cmp"
	"context"
	"strings"

	"github.com/a-h/templ"
)

// TokenField is the hidden field that carries Page.FormToken.
const TokenField = "_token"

// Field describes one question. Label and Hint are message IDs.
type Field struct {
	Name, Label, Hint string
	// Value is shown until the form is submitted; after that, what was typed is.
	Value string
	// Type is the input's type, "text" if empty.
	Type string
	// Autocomplete counts only where the clinic lets patients' browsers fill forms.
	Autocomplete string
	Optional     bool
	// Short fields hold a few characters. Code fields are copied from somewhere, letter by letter.
	Short, Code, Numeric bool
	// Focus puts the cursor here, unless there is an error to read first.
	Focus bool
}

// Look is a button's appearance.
type Look string

// The looks.
const (
	Primary   Look = ""
	Secondary Look = "secondary"
	Danger    Look = "danger"
	Quiet     Look = "link"
)

// Entered is what the field named name should show: what was typed, or else initial.
func Entered(ctx context.Context, name, initial string) string {
	if submitted := PageOf(ctx).Submitted; submitted != nil {
		return strings.ToValidUTF8(submitted.Get(name), "")
	}
	return initial
}

// PasswordFill is a password field's autocomplete value. Browsers are asked not to
// store or fill passwords, unless the clinic allows it for patients (4.3.8a).
func PasswordFill(ctx context.Context, staff bool, allowed string) string {
	if PageOf(ctx).FillPasswords && !staff {
		return allowed
	}
	return "off"
}

// ProblemWith is why the field named name was refused, or "".
func ProblemWith(ctx context.Context, name string) string {
	for _, problem := range PageOf(ctx).Problems {
		if problem.Field == name {
			return Explain(ctx, problem)
		}
	}
	return ""
}

// fill is the field's autocomplete value (4.3.8a). A code that works once is not stored, so it may always be offered.
func (f Field) fill(ctx context.Context) string {
	if f.Autocomplete == "one-time-code" {
		return f.Autocomplete
	}
	return PasswordFill(ctx, PageOf(ctx).Staff, cmp.Or(f.Autocomplete, "off"))
}

func (f Field) problem(ctx context.Context) string { return ProblemWith(ctx, f.Name) }

// described ties a control to its hint and its error.
func (f Field) described(ctx context.Context) templ.OrderedAttributes {
	var ids []string
	if f.Hint != "" {
		ids = append(ids, f.Name+"-hint")
	}
	if f.problem(ctx) != "" {
		ids = append(ids, f.Name+"-error")
	}
	if ids == nil {
		return nil
	}
	return templ.OrderedAttributes{{Key: "aria-describedby", Value: strings.Join(ids, " ")}}
}

// control is the attributes of a field's one control.
func (f Field) control(ctx context.Context) templ.OrderedAttributes {
	attributes := append(f.described(ctx), templ.OrderedAttributes{
		{Key: "id", Value: f.Name}, {Key: "name", Value: f.Name}, {Key: "autofocus", Value: f.Focus && len(PageOf(ctx).Problems) == 0},
	}...)
	if f.problem(ctx) != "" {
		attributes = append(attributes, templ.KV[string, any]("aria-invalid", "true"))
	}
	return attributes
}

// typed is control for something typed into. Nothing typed is sent off to a spelling service.
func (f Field) typed(ctx context.Context) templ.OrderedAttributes {
	attributes := append(f.control(ctx), templ.OrderedAttributes{
		{Key: "autocomplete", Value: f.fill(ctx)}, {Key: "spellcheck", Value: "false"},
		{Key: "autocorrect", Value: "off"}, {Key: "autocapitalize", Value: "none"},
	}...)
	if f.Numeric {
		attributes = append(attributes, templ.KV[string, any]("inputmode", "numeric"))
	}
	return attributes
}

// optionID gives the first option the field's own ID, so that the error summary can link to it.
func (f Field) optionID(i int, option Option) string {
	if i == 0 {
		return f.Name
	}
	return f.Name + "-" + option.Value
}
