package element

import (
	"cmp"
	"strings"
	"sync"
)

type class int

const (
	unclassed class = iota
	shown
	safe
	changes
)

// rule is what the table says of one element. One whose type is empty is not looked into.
type rule struct {
	class    class
	dataType string
}

// rules is the table by type and by the name that an element has in JSON.
var rules = sync.OnceValue(func() map[string]map[string]rule {
	all := map[string]map[string]rule{}
	for name := range table {
		all[name] = map[string]rule{}
		addRules(all[name], name)
	}
	return all
})

func addRules(to map[string]rule, dataType string) {
	row := table[dataType]
	if dataType != "Element" {
		addRules(to, cmp.Or(row.base, "Element"))
	}
	for class, elements := range map[class]string{shown: row.shown, safe: row.safe, changes: row.changes} {
		for element := range strings.FieldsSeq(elements) {
			name, types, _ := strings.Cut(element, ":")
			stem, isChoice := strings.CutSuffix(name, "[x]")
			if !isChoice {
				to[name] = rule{class, types}
				continue
			}
			for choice := range strings.SplitSeq(types, "|") {
				to[stem+strings.ToUpper(choice[:1])+choice[1:]] = rule{class, choice}
			}
		}
	}
}

func isPrimitive(dataType string) bool { return dataType != "" && dataType[0] >= 'a' }

// isBackbone reports whether a type only groups some of a resource's elements.
func isBackbone(dataType string) bool {
	return strings.Contains(dataType, ".") && table[dataType].base == "BackboneElement"
}

func isNumeric(dataType string) bool {
	return dataType == "decimal" || dataType == "integer" || strings.HasSuffix(dataType, "Int")
}
