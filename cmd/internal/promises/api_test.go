// Package promises_test holds the code to what the last release promised: its names keep working, and its
// data opens whole. Package released has the record of that release, so nothing here needs git.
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

	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

const module = "vestibule"

func TestReleasedGoNamesKeepWorking(t *testing.T) {
	files := token.NewFileSet()
	present := typeCheck(t, files, checkout(t, files))
	if *released.Recording {
		Check(t, os.WriteFile(released.Path("api.txtar"), declarations(present), 0o600))
	}
	promised := typeCheck(t, files, archived(t, files, Must(os.ReadFile(released.Path("api.txtar")))))

	for _, change := range apidiff.ModuleChanges(promised, present).Changes {
		// A record that differs in any way from the code that it was just made from is a wrong record.
		if !change.Compatible || *released.Recording {
			t.Error(change.Message)
		}
	}
}

// sources are the files of each package, by import path.
type sources map[string][]*ast.File

func checkout(t *testing.T, files *token.FileSet) sources {
	found := sources{}
	err := fs.WalkDir(os.DirFS(InCheckout(".")), ".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || dir == "." {
			return err
		}
		if dir == "cmd" || entry.Name() == "testdata" || strings.HasPrefix(dir, ".") {
			return fs.SkipDir
		}
		pkg, _ := build.ImportDir(InCheckout(dir), 0) // A folder without code has no GoFiles.
		for _, name := range pkg.GoFiles {
			file, err := parser.ParseFile(files, filepath.Join(pkg.Dir, name), nil, parser.SkipObjectResolution)
			Check(t, err)
			found[module+"/"+dir] = append(found[module+"/"+dir], file)
		}
		return nil
	})
	Check(t, err)
	return found
}

func archived(t *testing.T, files *token.FileSet, archive []byte) sources {
	found := sources{}
	for _, entry := range txtar.Parse(archive).Files {
		file, err := parser.ParseFile(files, entry.Name, entry.Data, parser.SkipObjectResolution)
		Check(t, err)
		found[entry.Name] = []*ast.File{file}
	}
	return found
}

// typeCheck reads declarations only, which is quick and needs no function bodies.
func typeCheck(t *testing.T, files *token.FileSet, code sources) *apidiff.Module {
	checker := &declarationChecker{files: files, code: code, libraries: libraries(t, files, code), done: map[string]*types.Package{}}
	api := &apidiff.Module{Path: module}
	for _, path := range slices.Sorted(maps.Keys(code)) {
		pkg, err := checker.Import(path)
		Check(t, err)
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
	Check(t, err)
	compiled := map[string]string{}
	for line := range strings.Lines(string(output)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[path] = file
	}
	return importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
}
