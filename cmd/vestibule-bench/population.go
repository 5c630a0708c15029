package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"vestibule/models/calendar"
	"vestibule/models/credential/terms"
)

// citizen is the nth of a made-up population. The same n is always the same person.
type citizen struct {
	mrn, given, family string
	born               calendar.Date
}

const (
	givenNames  = 2_000
	familyNames = 100_000
	password    = "tidy-heron-waltzes-42"
)

func nthCitizen(n int) citizen {
	random := rand.New(rand.NewPCG(uint64(n), 1)) //nolint:gosec // It is meant to be repeatable.
	// Names thin out as real ones do: about one in a hundred has the commonest family name, and most names are rare.
	rank := func(among float64) int { return int(10*math.Pow(among/10, random.Float64())) - 10 }
	return citizen{
		mrn: fmt.Sprintf("%08d", n+1), given: spell(rank(givenNames) + familyNames), family: spell(rank(familyNames)),
		born: calendar.MustParse("1930-01-01").AddDays(random.IntN(80 * 365)),
	}
}

var syllables = strings.Fields("ba bel cô da der fi gau ha ji ka lé lo ma mi nu or pa qui ro sa té tu va wil ya zo an chen el ing")

func spell(rank int) (name string) {
	for n := rank + len(syllables); n > 0; n /= len(syllables) {
		name += syllables[n%len(syllables)]
	}
	return strings.ToUpper(name[:1]) + name[1:]
}

func (c citizen) userID() string { return "p" + c.mrn }

// size is how much an installation holds.
type size struct{ patients, events int }

// fill brings a new installation to its size, and leaves alone one that an earlier run has filled.
func (s *site) fill(ctx context.Context, want size) error {
	mark := filepath.Join(s.dir, "filled")
	if _, err := os.Stat(mark); err == nil {
		return nil
	}
	if err := s.importCitizens(ctx, want.patients); err != nil {
		return err
	}
	if err := errors.Join(s.addAccounts(ctx), s.addEvents(ctx, want.events), s.owner.WithContext(ctx).Exec(`VACUUM ANALYZE`).Error); err != nil {
		return err
	}
	return os.WriteFile(mark, nil, 0o600)
}

func (s *site) importCitizens(ctx context.Context, count int) error {
	file, err := os.CreateTemp(s.dir, "*.csv")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	roster := bufio.NewWriter(file)
	fmt.Fprintln(roster, "mrn,given_name,family_name,birth_date")
	for n := range count {
		c := nthCitizen(n)
		fmt.Fprintf(roster, "%s,%s,%s,%s\n", c.mrn, c.given, c.family, c.born)
	}
	if err := errors.Join(roster.Flush(), file.Close()); err != nil {
		return err
	}
	said, err := exec.CommandContext(ctx, s.binary, s.command("import", file.Name())...).CombinedOutput() //nolint:gosec // The operator names the binary.
	if err != nil {
		return fmt.Errorf("importing: %w: %s", err, said)
	}
	return nil
}

// addAccounts gives every citizen an account. They share one hash, since a million would take hours.
func (s *site) addAccounts(ctx context.Context) error {
	hash, err := s.Credentials.Hasher.Hash(ctx, password)
	if err != nil {
		return err
	}
	return s.owner.WithContext(ctx).Exec(`
		WITH verified AS (UPDATE people SET level = 2 WHERE id IN (SELECT id FROM patients)),
		opened AS (
			INSERT INTO accounts (person_id, user_id, user_key, password_hash, password_set_at, last_step, terms_version, created_at)
			SELECT id, 'p' || mrn, 'p' || mrn, ?, now(), 0, ?, now() FROM patients ON CONFLICT DO NOTHING RETURNING person_id)
		INSERT INTO agreements (id, person_id, audience, version, reference, recorded_at)
		SELECT gen_random_uuid(), person_id, 'patient', ?, '', now() FROM opened`,
		hash, s.Policy.TermsVersion, terms.Patient.Current(s.Policy).Version).Error
}

// addEvents tops the trail up with a sign-in for each account in turn. They fill the table and its
// indexes as real ones would, but are not sealed.
func (s *site) addEvents(ctx context.Context, total int) error {
	for {
		added := s.owner.WithContext(ctx).Exec(`
			INSERT INTO audit_events (at, class, kind, actor_id, organization_id, person_id, address, agent, details)
			SELECT now() - interval '7 days', 'authentication', 'authentication.passed', id, organization_id, id,
				'127.0.0.1', 'vestibule-bench', '{"method": "password", "purpose": "sign_in", "result": "right", "attempt": 1}'
			FROM patients ORDER BY id LIMIT greatest(0, ? - (SELECT max(id) FROM audit_events))`, total)
		if added.Error != nil || added.RowsAffected == 0 {
			return added.Error
		}
	}
}
