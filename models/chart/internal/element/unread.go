package element

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// The kinds of Cause.
const (
	Modifier  = "unknown modifier"
	Unknown   = "unknown element"
	Malformed = "malformed element"
	NotShown  = "not shown"
)

// Cause is one reason that a resource says more than was read from it.
type Cause struct{ Kind, Path string }

// Unread lists, in order and once each, the reasons that what was taken is not the whole resource.
func (e *Element) Unread() []Cause {
	found := &findings{targets: map[string]bool{}}
	found.scan(e.sent, []string{e.name})
	found.check(e, true)
	slices.SortFunc(found.causes, func(a, b Cause) int { return cmp.Or(cmp.Compare(b.Kind, a.Kind), cmp.Compare(a.Path, b.Path)) })
	return slices.Compact(found.causes)
}

type findings struct {
	causes []Cause
	// targets are the contained resources that something points at.
	targets map[string]bool
}

// plainName keeps a key that is not an element's name, and so may be anything, out of reports.
var plainName = regexp.MustCompile(`^_?[A-Za-z][A-Za-z0-9]{0,39}$`)

func (f *findings) add(kind, path string) {
	names := strings.Split(path, ".")
	for i, name := range names {
		if !plainName.MatchString(name) {
			names[i] = "?"
		}
	}
	f.causes = append(f.causes, Cause{kind, strings.Join(names, ".")})
}

// scan looks for modifiers everywhere, since one may sit inside what is otherwise safe to leave out.
func (f *findings) scan(value any, path []string) {
	switch value := value.(type) {
	case []any:
		for _, each := range value {
			f.scan(each, path)
		}
	case map[string]any:
		for key, each := range value {
			text, _ := each.(string)
			inner := append(path, key) //nolint:gocritic // Each use ends before the next begins.
			switch {
			case isModifier(key) && len(listOf(each)) > 0, key == "url" && endsInAny(text, strayModifiers):
				f.add(Modifier, strings.Join(inner, "."))
			case key == "reference" && strings.HasPrefix(text, "#"):
				f.targets[text[1:]] = true
			default:
				f.scan(each, inner)
			}
		}
	}
}

func isModifier(name string) bool { return name == "modifierExtension" || name == "implicitRules" }

func endsInAny(text string, suffixes []string) bool {
	return slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(text, suffix) })
}

// check holds an element's children to the table. They are owed to the patient unless they are within a safe element.
func (f *findings) check(e *Element, owed bool) {
	for _, child := range e.children {
		switch {
		case isModifier(child.name) && child.sent != nil: // The scan has it.
		case child.class == unclassed && e.dataType == "Meta": // Servers keep their own accounts there.
		case child.class == unclassed && child.name == "fhir_comments":
		case child.class == unclassed:
			f.add(Unknown, child.Path())
		case child.class == changes:
			f.add(NotShown, child.Path())
		case child.class == safe || !owed:
			f.check(child, false)
		case child.malformed:
			f.add(Malformed, child.Path())
		case child.name == "contained":
			f.checkContained(child)
		case len(child.children) > 0 && (isBackbone(child.dataType) || !child.isOnlyExtended()):
			f.check(child, true)
		case !child.taken && !child.isExcused():
			f.add(NotShown, child.Path())
		}
	}
}

// checkContained lets a resource that was not opened go by the class of the reference that leads to it.
func (f *findings) checkContained(resource *Element) {
	switch {
	case resource.taken:
		f.check(resource, true)
	case !f.targets[resource.id()] && !slices.Contains(bystanders, resource.dataType):
		f.add(NotShown, resource.Path())
	}
}

// isOnlyExtended reports whether extensions stand in the place of everything that the element might say.
func (e *Element) isOnlyExtended() bool {
	return !slices.ContainsFunc(e.children, func(child *Element) bool { return child.name != "extension" && child.name != "id" })
}

// isExcused reports whether the element says only that it is not known. Directions have no such
// excuse, since the rest would then pass for the whole.
func (e *Element) isExcused() bool {
	for holder := e; holder != nil; holder = holder.parent {
		if holder.dataType == "Dosage" {
			return false
		}
	}
	return e.text == "" && !slices.ContainsFunc(e.extensions(), func(extension map[string]any) bool {
		url, _ := extension["url"].(string)
		return !endsInAny(url, excuses)
	})
}
