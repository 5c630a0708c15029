package models_test

import (
	"cmp"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
	"golang.org/x/tools/go/types/typeutil"
	"gorm.io/gorm/schema"

	. "vestibule/models/modeltest"
)

// unknown stands for a table, a column or a piece of SQL that is worked out at run time.
const unknown = "?"

// write is one place in the code that changes a table.
type write struct {
	position      token.Position
	pkg, function string
	table         string
	// rows is true if it adds or removes rows. columns are those that it sets in rows that exist.
	rows    bool
	columns []string
}

// findWrites reads the packages under the patterns, without their tests, for SQL text and GORM calls that write.
func findWrites(t *testing.T, patterns ...string) (writes []write) {
	for i, pattern := range patterns {
		// Listing the folders here has go test run this again when a file is added.
		Check(t, filepath.WalkDir(InCheckout(strings.TrimSuffix(pattern, "...")), func(_ string, _ fs.DirEntry, err error) error { return err }))
		patterns[i] = "vestibule/" + pattern
	}
	const mode = packages.NeedName | packages.NeedImports | packages.NeedSyntax | packages.NeedTypes | packages.NeedTypesInfo | packages.NeedEmbedFiles
	pkgs := Must(packages.Load(&packages.Config{Mode: mode, Context: t.Context()}, patterns...))
	if packages.PrintErrors(pkgs) > 0 {
		t.FailNow()
	}
	tableNames := declaredTableNames(pkgs)
	for _, pkg := range pkgs {
		r := reader{pkg, tableNames}
		for _, file := range pkg.Syntax {
			if ast.IsGenerated(file) {
				continue
			}
			for _, declaration := range file.Decls {
				writes = append(writes, r.writesIn(declaration)...)
			}
		}
		writes = append(writes, embeddedWrites(pkg)...)
	}
	return writes
}

// embeddedWrites reads the SQL files that a package embeds.
func embeddedWrites(pkg *packages.Package) (writes []write) {
	for _, name := range pkg.EmbedFiles {
		if filepath.Ext(name) != ".sql" {
			continue
		}
		for _, w := range sqlWrites(string(Must(os.ReadFile(name)))) {
			w.position, w.pkg, w.function = token.Position{Filename: name}, strings.TrimPrefix(pkg.PkgPath, "vestibule/"), filepath.Base(name)
			writes = append(writes, w)
		}
	}
	return writes
}

// declaredTableNames is what each TableName method returns.
func declaredTableNames(pkgs []*packages.Package) map[string]string {
	names := map[string]string{}
	for _, pkg := range pkgs {
		r := reader{Package: pkg}
		for _, object := range pkg.TypesInfo.Defs {
			if method, ok := object.(*types.Func); ok && method.Name() == "TableName" {
				for _, result := range r.sources(method) {
					names[method.FullName()] = r.text(result)
				}
			}
		}
	}
	return names
}

type reader struct {
	*packages.Package
	tableNames map[string]string
}

func (r reader) writesIn(declaration ast.Decl) (writes []write) {
	var function string
	if f, ok := declaration.(*ast.FuncDecl); ok {
		function = f.Name.Name
	}
	read := map[ast.Expr]bool{} // The pieces of a string or a call that was read whole.
	for node := range ast.Preorder(declaration) {
		var found []write
		switch e := node.(type) {
		case *ast.CallExpr:
			found = r.modelWrites(e)
			read[ast.Unparen(e.Fun)] = true
		case *ast.SelectorExpr:
			if !read[e] && r.isWritingMethod(e) {
				found = []write{{table: unknown}}
			}
		case *ast.BinaryExpr:
			read[ast.Unparen(e.X)], read[ast.Unparen(e.Y)] = true, true
		}
		if e, ok := node.(ast.Expr); ok && !read[e] {
			found = append(found, sqlWrites(r.text(e))...)
		}
		for _, w := range found {
			w.position, w.pkg, w.function = r.Fset.Position(node.Pos()), strings.TrimPrefix(r.PkgPath, "vestibule/"), function
			writes = append(writes, w)
		}
	}
	return writes
}

// isWritingMethod finds one of GORM's that is passed around as a value, which hides what it will be given.
func (r reader) isWritingMethod(e *ast.SelectorExpr) bool {
	method, ok := r.TypesInfo.Uses[e.Sel].(*types.Func)
	return ok && writingMethod.MatchString(method.FullName())
}

// text is a string expression's value, with unknown for each piece that is not constant.
func (r reader) text(e ast.Expr) string {
	if value := r.TypesInfo.Types[e].Value; value != nil && value.Kind() == constant.String {
		return constant.StringVal(value)
	}
	if sum, ok := ast.Unparen(e).(*ast.BinaryExpr); ok && sum.Op == token.ADD {
		return r.text(sum.X) + r.text(sum.Y)
	}
	return unknown
}

const sqlName = `(?:ONLY\s+)?(?:public\.)?"?([\w.]*[?%]\S*|[\w.]+)"?`

var (
	sqlWrite = regexp.MustCompile(`(?i:\b(?:INSERT\s+INTO|DELETE\s+FROM|MERGE\s+INTO)\s+` + sqlName + `|\bUPDATE\s+` + sqlName + `(?:\s+AS)?(?:\s+\w+)?\s+SET\b)` +
		`|\bTRUNCATE\s+(?:TABLE\s+)?` + sqlName + `|\bCOPY\s+` + sqlName + `(?:\s*\(.*?\))?\s+FROM\b`)
	// sqlOpening is the start of a statement that is put together elsewhere, if sqlWrite finds no more of it.
	sqlOpening    = regexp.MustCompile(`^\s*(?:(?:INSERT|MERGE)\s+INTO\b|DELETE\s+FROM\b|(?:UPDATE|TRUNCATE)\s)`)
	sqlComment    = regexp.MustCompile(`--[^\n]*\n|(?s:/\*.*?\*/)`)
	writingMethod = regexp.MustCompile(`^\(\*gorm.io/gorm.DB\)\.(?:Create|FirstOrCreate|Delete|Save|Update|Association)`)
	sqlUpsert     = regexp.MustCompile(`(?i)\bDO\s+UPDATE\s+SET\b`)
	columnList    = regexp.MustCompile(`(^|,)\s*\([\w\s,]+\)\s*=`)
	parentheses   = regexp.MustCompile(`\([^()]*\)`)
	endOfSet      = regexp.MustCompile(`(?i)\b(WHERE|RETURNING)\b|[);]`)
)

func sqlWrites(text string) (writes []write) {
	text = sqlComment.ReplaceAllString(text, " ")
	if sqlOpening.MatchString(text) && !sqlWrite.MatchString(text) {
		return []write{{table: unknown}}
	}
	for _, at := range sqlWrite.FindAllStringIndex(text, -1) {
		head, rest := text[at[0]:at[1]], text[at[1]:]
		w := write{table: strings.Join(sqlWrite.FindStringSubmatch(head)[1:], "")}
		if strings.ContainsAny(w.table, "?%") {
			w.table = unknown
		}
		w.rows = !strings.HasPrefix(strings.ToUpper(head), "UPDATE")
		if !w.rows {
			w.columns = assigned(rest)
		} else if upsert := sqlUpsert.FindStringIndex(rest); upsert != nil {
			w.columns = assigned(rest[upsert[1]:])
		}
		writes = append(writes, w)
		if strings.HasPrefix(head, "TRUNCATE") && strings.HasPrefix(strings.TrimSpace(rest), ",") {
			_, others, _ := strings.Cut(rest, ",")
			return append(writes, sqlWrites("TRUNCATE "+others)...)
		}
	}
	return writes
}

// assigned lists the columns on the left of each assignment in the text that follows SET.
func assigned(set string) (columns []string) {
	// "(a, b) =" becomes "a b =". Any other parentheses go, with what is in them.
	set = columnList.ReplaceAllStringFunc(set, func(list string) string {
		return "," + strings.NewReplacer("(", "", ")", "", ",", " ").Replace(list)
	})
	for parentheses.MatchString(set) {
		set = parentheses.ReplaceAllString(set, "")
	}
	for assignment := range strings.SplitSeq(endOfSet.Split(set, 2)[0], ",") {
		left, _, _ := strings.Cut(assignment, "=")
		if strings.Contains(assignment, "=") || strings.Contains(left, unknown) {
			columns = append(columns, strings.Fields(left)...)
		}
	}
	return columns
}

// modelWrites reads a call that writes without SQL text.
func (r reader) modelWrites(call *ast.CallExpr) (writes []write) {
	callee, ok := typeutil.Callee(r.TypesInfo, call).(*types.Func)
	if !ok {
		return nil
	}
	if callee.FullName() == "gorm.io/gorm.G" || callee.Name() == "CopyFrom" {
		return []write{{table: unknown}}
	}
	method, ok := strings.CutPrefix(callee.FullName(), "(*gorm.io/gorm.DB).")
	if !ok {
		return nil
	}
	var w write
	chain := r.chainOf(call.Fun.(*ast.SelectorExpr).X, map[types.Object]bool{})
	switch method {
	case "Create", "CreateInBatches", "FirstOrCreate", "Delete":
		w.rows = true
		if chain["Clauses"] != nil {
			w.columns = []string{unknown} // It may be an upsert.
		}
	case "Save":
		w.rows, w.columns = true, []string{unknown}
	case "Update", "UpdateColumn":
		w.columns = []string{r.text(call.Args[0])}
	case "Updates", "UpdateColumns":
		for _, column := range chain["Select"] {
			w.columns = append(w.columns, r.text(column))
		}
		if w.columns == nil {
			w.columns = []string{unknown}
		}
	case "Association":
		return []write{{table: unknown}}
	default:
		return nil
	}
	for _, w.table = range r.tablesOf(chain, call.Args[0]) {
		writes = append(writes, w)
	}
	return writes
}

// chain is the arguments of the GORM calls that led to a query, by method.
type chain map[string][]ast.Expr

// chainOf follows a query back through its calls, and through the package's variables and helpers.
func (r reader) chainOf(query ast.Expr, seen map[types.Object]bool) chain {
	var origin types.Object
	switch e := ast.Unparen(query).(type) {
	case *ast.Ident:
		origin = r.TypesInfo.ObjectOf(e)
	case *ast.CallExpr:
		origin = typeutil.Callee(r.TypesInfo, e)
		if method, ok := origin.(*types.Func); ok && strings.HasPrefix(method.FullName(), "(*gorm.io/gorm.DB).") {
			calls := r.chainOf(e.Fun.(*ast.SelectorExpr).X, seen)
			calls[method.Name()] = e.Args
			return calls
		}
	}
	calls := chain{}
	if origin == nil || seen[origin] {
		return calls
	}
	seen[origin] = true
	for _, source := range r.sources(origin) {
		for method, arguments := range r.chainOf(source, seen) {
			calls[method] = arguments
		}
	}
	return calls
}

// sources lists what the package assigns to a variable, or returns from a function.
func (r reader) sources(of types.Object) (values []ast.Expr) {
	for _, file := range r.Syntax {
		if of.Pos() < file.FileStart || of.Pos() > file.FileEnd {
			continue
		}
		var function types.Object
		for node := range ast.Preorder(file) {
			switch n := node.(type) {
			case *ast.FuncDecl:
				function = r.TypesInfo.Defs[n.Name]
			case *ast.ReturnStmt:
				if function == of && len(n.Results) > 0 {
					values = append(values, n.Results[0])
				}
			case *ast.AssignStmt:
				for i, left := range n.Lhs[:len(n.Rhs)] {
					if name, ok := left.(*ast.Ident); ok && r.TypesInfo.ObjectOf(name) == of {
						values = append(values, n.Rhs[i])
					}
				}
			}
		}
	}
	return values
}

// tablesOf picks the table as GORM does: by Table, else by Model, else by the value written.
func (r reader) tablesOf(calls chain, value ast.Expr) []string {
	if calls["Scopes"] != nil {
		return []string{unknown} // A scope may choose another.
	}
	if named := calls["Table"]; named != nil {
		return strings.Fields(r.text(named[0]))[:1]
	}
	if model := calls["Model"]; model != nil {
		value = model[0]
	}
	return r.tablesOfType(r.TypesInfo.TypeOf(value))
}

// tablesOfType has several answers for a type parameter: one for each use of its function.
func (r reader) tablesOfType(model types.Type) (tables []string) {
	switch model := types.Unalias(model).(type) {
	case *types.Pointer:
		return r.tablesOfType(model.Elem())
	case *types.Slice:
		return r.tablesOfType(model.Elem())
	case *types.Named:
		if method, _, _ := types.LookupFieldOrMethod(model, true, nil, "TableName"); method != nil {
			return []string{cmp.Or(r.tableNames[method.(*types.Func).FullName()], unknown)}
		}
		if _, isStruct := model.Underlying().(*types.Struct); !isStruct {
			return r.tablesOfType(model.Underlying())
		}
		return []string{schema.NamingStrategy{}.TableName(model.Obj().Name())}
	case *types.TypeParam:
		for name, instance := range r.TypesInfo.Instances {
			function, ok := r.TypesInfo.Uses[name].(*types.Func)
			if ok && !function.Exported() && slices.Contains(slices.Collect(function.Signature().TypeParams().TypeParams()), model) {
				tables = append(tables, r.tablesOfType(instance.TypeArgs.At(model.Index()))...)
			}
		}
	}
	if tables == nil {
		return []string{unknown}
	}
	return tables
}
