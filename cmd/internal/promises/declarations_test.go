package promises_test

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/txtar"
)

// declarations writes a module's API as Go with empty bodies. Unlike apidiff's own export data it is small,
// can be searched, and will be read by every later Go.
func declarations(api *apidiff.Module) []byte {
	archive := &txtar.Archive{Comment: []byte("The exported names of the release. Made by -record; do not edit.\n")}
	for _, pkg := range api.Packages {
		archive.Files = append(archive.Files, txtar.File{Name: pkg.Path(), Data: outline(pkg)})
	}
	return txtar.Format(archive)
}

var word = regexp.MustCompile(`\w+`)

// outline declares a package's exported names, and the unexported types that those mention.
func outline(pkg *types.Package) []byte {
	imports := map[string]string{}
	qualify := func(other *types.Package) string {
		if other == pkg {
			return ""
		}
		name := other.Name()
		for imports[name] != "" && imports[name] != other.Path() {
			name += "_"
		}
		imports[name] = other.Path()
		return name
	}

	var body strings.Builder
	names := slices.DeleteFunc(pkg.Scope().Names(), func(name string) bool { return !token.IsExported(name) })
	for i := 0; i < len(names); i++ {
		text := declare(pkg.Scope().Lookup(names[i]), qualify)
		body.WriteString(text)
		for _, mentioned := range word.FindAllString(text, -1) {
			_, isType := pkg.Scope().Lookup(mentioned).(*types.TypeName)
			if isType && !slices.Contains(names, mentioned) {
				names = append(names, mentioned)
			}
		}
	}

	file := fmt.Appendf(nil, "package %s\n", pkg.Name())
	for _, name := range slices.Sorted(maps.Keys(imports)) {
		file = fmt.Appendf(file, "import %s %q\n", name, imports[name])
	}
	return append(file, body.String()...)
}

func declare(object types.Object, qualify types.Qualifier) string {
	text := types.ObjectString(object, qualify)
	switch object := object.(type) {
	case *types.Const:
		text, _, _ = strings.Cut(text, " untyped ")
		text += " = " + literal(object)
	case *types.Func:
		text += " {}"
	case *types.TypeName:
		named, isDefined := object.Type().(*types.Named)
		if !isDefined {
			break
		}
		for method := range named.Methods() {
			if method.Exported() {
				receiver := types.TypeString(method.Signature().Recv().Type(), qualify)
				signature := strings.TrimPrefix(types.TypeString(method.Type(), qualify), "func")
				text += fmt.Sprintf("\nfunc (%s) %s%s {}", receiver, method.Name(), signature)
			}
		}
	}
	return text + "\n"
}

func literal(c *types.Const) string {
	switch c.Type() {
	case types.Typ[types.UntypedRune]:
		code, _ := constant.Int64Val(c.Val())
		return fmt.Sprintf("%q", rune(code))
	case types.Typ[types.UntypedFloat]:
		return "1.0 * " + c.Val().ExactString()
	}
	return c.Val().ExactString()
}
