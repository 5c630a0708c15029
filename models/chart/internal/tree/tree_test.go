package tree_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"vestibule/models/chart/internal/tree"
)

func FuzzATreeIsWrittenAsItWasRead(f *testing.F) {
	for _, seed := range []string{
		`{}`, `[]`, `7`, `{"a":`, ` { "b" : [ 7.90 , -1E-22 , null , [ ] , { } ] , "a\"" : "x\\" , "\u00e9" : true } `, `{"a":",:}","a":"]"}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := tree.Parse(data)
		if err != nil {
			return
		}
		decode := func(data []byte) (value any) {
			decoder := json.NewDecoder(bytes.NewReader(data))
			decoder.UseNumber()
			if err := decoder.Decode(&value); err != nil {
				t.Fatal(err)
			}
			return value
		}
		if !reflect.DeepEqual(decode(data), decode(root.JSON())) {
			t.Errorf("%s became %s", data, root.JSON())
		}
	})
}

func TestPruningLeavesNothingEmptyAndKeepsTheOrder(t *testing.T) {
	root, err := tree.Parse([]byte(`{"z":1.50,"reason":[{"to":{"id":"x"}}],"list":[{"id":"x"},{"id":"y"}],"a":[]}`))
	if err != nil {
		t.Fatal(err)
	}
	root.Prune(func(n *tree.Node) bool { return n.Text("id") == "x" })
	if got, want := string(root.JSON()), `{"z":1.50,"list":[{"id":"y"}],"a":[]}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
