package keyring_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"vestibule/models/database/dbtest"
	"vestibule/models/keyring"
	. "vestibule/models/modeltest"
)

func TestSealedDataOpensOnlyUnderItsLabelAndMasterKey(t *testing.T) {
	db := dbtest.Open(t)
	first := Must(keyring.Load(t.Context(), db, keyring.Master{7}))
	sealed := first.Seal("row 1", []byte("9876543217"))

	restarted := Must(keyring.Load(t.Context(), db, keyring.Master{7}))
	Equal(t, "opened", string(Must(restarted.Open("row 1", sealed))), "9876543217")
	Equal(t, "same hash", restarted.Hash("pin", "A").Equal(first.Hash("pin", "A")), true)
	Equal(t, "same hash under another label", first.Hash("pin", "A").Equal(first.Hash("mrn", "A")), false)

	_, err := restarted.Open("row 2", sealed)
	Want(t, err, keyring.ErrUnreadable)
	for i := range sealed {
		_, err = restarted.Open("row 1", sealed[:i])
		Want(t, err, keyring.ErrUnreadable)
	}
	_, err = keyring.Load(t.Context(), db, keyring.Master{8})
	Want(t, err, keyring.ErrWrongMaster)
}

func TestTheMasterKeyIsMadeOnceAndKeptPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys", "master.key")
	keys := make([]keyring.Master, 8)
	made, errs := Together(len(keys), func(i int) (err error) {
		keys[i], err = keyring.EnsureMaster(path)
		return err
	})
	if made != len(keys) {
		t.Fatal(errs)
	}
	for _, key := range keys {
		Equal(t, "key", key, Must(keyring.ReadMaster(path)))
	}
	Equal(t, "mode", Must(os.Stat(path)).Mode().Perm(), 0o600)

	Check(t, os.WriteFile(path, []byte("cut sho"), 0o600))
	if _, err := keyring.EnsureMaster(path); err == nil {
		t.Error("a damaged key was replaced instead of reported")
	}
}

func TestCodesUseEveryCharacterAndNoLookAlikes(t *testing.T) {
	code := keyring.NewCode(5000)
	Equal(t, "has a look-alike", strings.ContainsAny(code, "0OQD1IL2Z5S6G8BUV"), false)
	for _, character := range keyring.Alphabet {
		if n := strings.Count(code, string(character)); n < 150 {
			t.Errorf("%c came up only %d times in 5000", character, n)
		}
	}
	Equal(t, "typed", keyring.TypedCode(" ac3-k 9x\n"), "AC3K9X")
}
