package credential_test

import (
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"vestibule/models/calendar"
	"vestibule/models/credential"
)

var owner = credential.Owner{
	UserID: "birdwatcher51@mail.example", BirthDate: calendar.MustParse("1951-03-27"),
	Names: []string{"Hélène O’Rourke-Ng", "François Côté"}, Service: "Lakeview Clinic",
}

func TestPasswordRules(t *testing.T) {
	longest := "vexed owls quiz a jumpy frog by the dim lamp of my worn kite 9 x"
	for password, want := range map[string]error{
		"kX7#vq2":                     credential.ErrTooShort,
		"kX7#vq2m":                    nil,
		"ké7#vq2":                     credential.ErrTooShort, // Characters count, not bytes.
		longest:                       nil,
		longest + "z":                 credential.ErrTooLong,
		"kx7vq2mwjz":                  credential.ErrTooPlain,
		"plum vex toads":              credential.ErrTooPlain,
		"plum vex toadsy":             nil, // Fifteen characters need no classes.
		"Password1!":                  credential.ErrCommon,
		"P@ssw0rd":                    credential.ErrCommon,
		"Motdepasse9!":                credential.ErrCommon,
		"Soleil2026!":                 credential.ErrCommon,
		"Vestibule#77":                credential.ErrCommon,
		"LakeviewClinic7":             credential.ErrCommon,
		"passwordpassword":            credential.ErrCommon,
		"ceci est mon mot de passe":   credential.ErrCommon,
		"mauve HELENE teapot":         credential.ErrPersonal,
		"mauve rourke teapot":         credential.ErrPersonal,
		"mauve côté teapot":           credential.ErrPersonal,
		"mauve birdwatcher teapot":    credential.ErrPersonal,
		"mauve teapot 1951":           credential.ErrPersonal,
		"mauve teapot 27/03":          credential.ErrPersonal,
		"singing mauve mail teapot":   nil, // "Ng" is too short to be a part, and the domain is not theirs.
		"mauve teapot 1234":           credential.ErrPattern,
		"mauve teapot DCBA":           credential.ErrPattern,
		"mauve teapot zzzz":           credential.ErrPattern,
		"mauve teapot qwert":          credential.ErrPattern,
		"mauve teapot of liberty 123": nil,
	} {
		if got := credential.CheckPassword(password, owner); !errors.Is(got, want) {
			t.Errorf("%q: got %v, want %v", password, got, want)
		}
	}
}

func TestNoPaddingHidesAName(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"Hélène", "helene", "FRANCOIS", "O'Rourke", "1951"}).Draw(t, "name")
		padding := rapid.StringMatching(`[ -~]{4,20}`)
		password := strings.Join([]string{padding.Draw(t, "before"), name, padding.Draw(t, "after")}, "")
		if err := credential.CheckPassword(password, owner); !errors.Is(err, credential.ErrPersonal) {
			t.Fatalf("%q: %v", password, err)
		}
	})
}
