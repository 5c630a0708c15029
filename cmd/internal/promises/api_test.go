package promises_test

import (
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/txtar"
)

const module = "vestibule"

func TestReleasedGoNamesKeepWorking(t *testing.T) {
	files := token.NewFileSet()
	present := typeCheck(t, files, checkout(t, files))
	recorded := released(t, "api.txtar", func() []byte { return declarations(present) })
	promised := typeCheck(t, files, archived(t, files, recorded))

	for _, change := range apidiff.ModuleChanges(promised, present).Changes {
		// A record that differs in any way from the code that it was just made from is a wrong record.
		if !change.Compatible || *record {
			t.Error(change.Message)
		}
	}
}

// sources are the files of each package, by import path.
type sources map[string][]*ast.File

func checkout(t *testing.T, files *token.FileSet) sources {
	found := sources{}
	err := fs.WalkDir(os.DirFS(top), ".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || dir == "." {
			return err
		}
		if dir == "cmd" || entry.Name() == "testdata" || strings.HasPrefix(dir, ".") {
			return fs.SkipDir
		}
		pkg, _ := build.ImportDir(filepath.Join(top, dir), 0) // A folder without code has no GoFiles.
		for _, name := range pkg.GoFiles {
			file, err := parser.ParseFile(files, filepath.Join(pkg.Dir, name), nil, parser.SkipObjectResolution)
			check(t, err)
			found[module+"/"+dir] = append(found[module+"/"+dir], file)
		}
		return nil
	})
	check(t, err)
	return found
}

func archived(t *testing.T, files *token.FileSet, archive []byte) sources {
	found := sources{}
	for _, entry := range txtar.Parse(archive).Files {
		file, err := parser.ParseFile(files, entry.Name, entry.Data, parser.SkipObjectResolution)
		check(t, err)
		found[entry.Name] = []*ast.File{file}
	}
	return found
}

// typeCheck reads declarations only, so that none of this module has to be compiled.
func typeCheck(t *testing.T, files *token.FileSet, code sources) *apidiff.Module {
	checker := &declarationChecker{files: files, code: code, libraries: libraries(t, files, code), done: map[string]*types.Package{}}
	api := &apidiff.Module{Path: module}
	for _, path := range slices.Sorted(maps.Keys(code)) {
		pkg, err := checker.Import(path)
		check(t, err)
		if !slices.Contains(strings.Split(path, "/"), "internal") {
			api.Packages = append(api.Packages, pkg)
		}
	}
	return api
}

type declarationChecker struct {
	files     *token.FileSet
	code      sources
	libraries types.Importer
	done      map[string]*types.Package
}

func (c *declarationChecker) Import(path string) (*types.Package, error) {
	if c.code[path] == nil {
		return c.libraries.Import(path)
	}
	if pkg := c.done[path]; pkg != nil {
		return pkg, nil
	}
	config := types.Config{Importer: c, IgnoreFuncBodies: true}
	pkg, err := config.Check(path, c.files, c.code[path], nil)
	c.done[path] = pkg
	return pkg, err
}

// libraries imports, from the build cache, the packages that code uses and does not hold.
func libraries(t *testing.T, files *token.FileSet, code sources) types.Importer {
	list := exec.Command("go", "list", "-export", "-f", "{{.ImportPath}} {{.Export}}")
	list.Stderr = os.Stderr
	for _, file := range slices.Concat(slices.Collect(maps.Values(code))...) {
		for _, imported := range file.Imports {
			path := strings.Trim(imported.Path.Value, `"`)
			if code[path] == nil && !slices.Contains(list.Args, path) {
				list.Args = append(list.Args, path)
			}
		}
	}
	output, err := list.Output()
	check(t, err)
	compiled := map[string]string{}
	for line := range strings.Lines(string(output)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[path] = file
	}
	return importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
}
