package session_test

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"vestibule/models/credential"
	"vestibule/models/people"
	"vestibule/models/risk"
)

// The table of rules, written apart from the code. The first row whose every column fits applies;
// "*" fits anything. The last column lists each least set of proofs that is enough after the password.
const rules = `
role       level optout network device     handheld failures demand         | reason            | enough
*          *     *      blocked *          *        *        *              | blocked_address   |
*          *     *      *       blocked    *        *        *              | blocked_device    |
*          AL3   *      *       *          *        *        passkey        | assurance_level_3 | passkey
*          AL3   *      *       *          *        *        phone          | assurance_level_3 | phone+app phone+passkey
*          AL3   *      *       *          *        *        *              | assurance_level_3 | app passkey
*          *     *      *       *          *        *        passkey        | service_demand    | passkey
*          *     *      *       *          *        *        phone          | service_demand    | phone
*          *     *      *       *          *        *        app_or_passkey | service_demand    | app passkey
*          *     *      *       *          *        *        two_factors    | service_demand    | app passkey phone recovery
privileged *     *      *       *          *        *        none           | privileged_role   | app passkey phone recovery
none       *     true   *       *          *        *        none           | opted_out         | nothing
*          *     *      *       remembered *        true     none           | after_failures    | app passkey phone recovery questions
*          *     *      *       new        *        true     none           | after_failures    | app passkey phone recovery
*          *     *      *       remembered *        false    none           | remembered_device | nothing
*          *     *      secure  new        false    false    none           | secure_network    | nothing
*          *     *      *       new        *        false    none           | new_device        | app passkey phone recovery`

var proofs = map[string]credential.Method{
	"app": credential.Authenticator, "passkey": credential.Passkey, "phone": credential.PhoneCode,
	"recovery": credential.RecoveryCode, "questions": credential.Questions, "nothing": credential.Password,
}

// situations yields every combination, with the word for it in each column of the table.
func situations() iter.Seq2[risk.Situation, []string] {
	roles := []people.Posts{nil, {{Role: people.Clinician}, {Role: people.Sponsor}}}
	for _, role := range people.Roles() {
		roles = append(roles, people.Posts{{Role: role}})
	}
	networks := []risk.Network{risk.Internet, risk.SecureNetwork, risk.BlockedNetwork}
	devices := []risk.Device{risk.NewDevice, risk.RememberedDevice, risk.BlockedDevice}
	return func(yield func(risk.Situation, []string) bool) {
		for n := range len(roles) * 3 * 2 * len(networks) * len(devices) * 2 * 2 * len(risk.Demands()) {
			pick := func(among int) (i int) {
				i, n = n%among, n/among
				return i
			}
			s := risk.Situation{
				Posts: roles[pick(len(roles))], Level: people.AL1 + people.Level(pick(3)), OptedOut: pick(2) == 1,
				Network: networks[pick(3)], Device: devices[pick(3)], Handheld: pick(2) == 1, AfterFailures: pick(2) == 1,
				Demand: risk.Demands()[pick(len(risk.Demands()))],
			}
			role, demand := "privileged", string(s.Demand)
			if len(s.Posts) == 0 {
				role = "none"
			} else if len(s.Posts) == 1 && s.Posts[0].Role == people.Clinician {
				role = "clinician"
			}
			if demand == "" {
				demand = "none"
			}
			if !yield(s, strings.Fields(fmt.Sprintln(role, s.Level, s.OptedOut, s.Network, s.Device, s.Handheld, s.AfterFailures, demand))) {
				return
			}
		}
	}
}

func TestEveryCombinationNeedsTheFactorsInTheTable(t *testing.T) {
	t.Parallel()
	rows := strings.Split(rules, "\n")[2:]
	presentations := []credential.Methods{{credential.Password}}
	for _, proof := range proofs {
		for _, earlier := range presentations {
			if !earlier.Has(proof) {
				presentations = append(presentations, earlier.With(proof))
			}
		}
	}
	used, combinations := map[int]bool{}, 0
	for situation, words := range situations() {
		i := slices.IndexFunc(rows, func(row string) bool {
			return slices.EqualFunc(strings.Fields(row)[:len(words)], words, func(want, is string) bool { return want == "*" || want == is })
		})
		used[i] = true
		combinations++
		columns, required := strings.Split(rows[i], "|"), risk.Require(situation)
		if string(required.Reason) != strings.TrimSpace(columns[1]) {
			t.Fatalf("%v: decided by %s, want %s", words, required.Reason, columns[1])
		}
		for _, presented := range presentations {
			want := slices.ContainsFunc(strings.Fields(columns[2]), func(set string) bool {
				return !slices.ContainsFunc(strings.Split(set, "+"), func(proof string) bool { return !presented.Has(proofs[proof]) })
			})
			if required.MetBy(presented) != want {
				t.Fatalf("%v with %v: enough is %v, want %v", words, presented, !want, want)
			}
		}
	}
	if len(used) != len(rows) || combinations != 11880 || len(presentations) != 32 {
		t.Errorf("%d of %d rows, %d combinations, %d presentations", len(used), len(rows), combinations, len(presentations))
	}
}

func TestAResetNeverNeedsLessThanSigningIn(t *testing.T) {
	t.Parallel()
	for situation, words := range situations() {
		if situation.Demand != risk.NoDemand {
			continue
		}
		for _, vouchedFor := range []bool{false, true} {
			reset := risk.RequireForReset(situation, true, vouchedFor)
			if reset.MetBy(credential.Methods{credential.ResetLink, credential.HelpDeskReset}) {
				t.Fatalf("%v: a link alone is enough", words)
			}
			for _, proof := range append(credential.SecondFactors(), credential.Questions, credential.OnFile) {
				if presented := (credential.Methods{proof}); reset.MetBy(presented) && !risk.Require(situation).MetBy(presented) {
					t.Fatalf("%v: %s resets, but would not sign in", words, proof)
				}
			}
			if weak := (credential.Methods{credential.Questions, credential.OnFile}); reset.MetBy(weak) && !situation.OptedOut {
				t.Fatalf("%v: answers get past a second factor", words)
			}
		}
	}
}
