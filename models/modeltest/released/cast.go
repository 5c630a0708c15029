package released

import (
	"os"
	"strings"

	"vestibule/models/calendar"
	"vestibule/models/demo"
	. "vestibule/models/modeltest"
)

// Cast is the secrets that the release handed out, which its data holds only as hashes.
type Cast struct {
	// Accounts play the demo's roles (each staff role, patient, patient_two_factor, delegate) and those below.
	// patient_two_factor has an authenticator, a phone and questions.
	Accounts []demo.Account `json:"accounts"`
	// Invitations are open PINs.
	Invitations []demo.Invitation `json:"invitations"`
	// Awkward are the patients who have a Record: PhoneUser and Teen.
	Awkward []Subject `json:"awkward"`
	// Passkey is PasskeyUser's only second factor.
	Passkey Passkey `json:"passkey"`
	// RecoveryCode is one of Parent's.
	RecoveryCode string `json:"recovery_code"`
	// Service has signed the clinician in, and App has offline access from the patient.
	Service Client `json:"service"`
	App     Client `json:"app"`
}

// The roles beyond the demo's. Teen is 14, and has a password only. Parent acts for Teen.
const (
	PhoneUser   = "phone_user"
	PasskeyUser = "passkey_user"
	Teen        = "teen"
	Parent      = "parent"
)

// Playing is the account that plays a role, or the zero Account.
func (c Cast) Playing(role string) demo.Account {
	return demo.Clinic{Accounts: c.Accounts}.Playing(role)
}

// Passkey is a software authenticator's credential, with its P-256 key in raw form.
type Passkey struct {
	ID  []byte `json:"id"`
	Key []byte `json:"key"`
}

// Client is an OpenID connection, and the tokens that it held when the backup was taken.
type Client struct {
	ID           string `json:"client_id"`
	Secret       string `json:"client_secret"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token"`
}

// Subject is a patient as a FHIR file names them.
type Subject struct {
	MRN       string        `json:"mrn"`
	Given     string        `json:"given"`
	Family    string        `json:"family"`
	BirthDate calendar.Date `json:"birth_date"`
}

// Record is the Bundle that was imported for the subject, with no --source. It has items labelled NOPAT
// and restricted, attachments, an item with no ID, and a prescription whose name is lent by a Medication.
func (s Subject) Record() []byte {
	template := string(Must(os.ReadFile(Path("record.json"))))
	return []byte(strings.NewReplacer("$MRN", s.MRN, "$GIVEN", s.Given, "$FAMILY", s.Family, "$BORN", s.BirthDate.String()).Replace(template))
}
