package events

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/people"
)

// The parts of a FHIR R4 AuditEvent that an entry fills.
type (
	bundleEntry struct {
		FullURL  string     `json:"fullUrl"`
		Resource auditEvent `json:"resource"`
	}
	auditEvent struct {
		ResourceType string    `json:"resourceType"`
		ID           string    `json:"id"`
		Type         coding    `json:"type"`
		Subtype      []coding  `json:"subtype"`
		Action       string    `json:"action"`
		Recorded     time.Time `json:"recorded"`
		Outcome      string    `json:"outcome"`
		OutcomeDesc  string    `json:"outcomeDesc"`
		Agent        []agent   `json:"agent"`
		Source       source    `json:"source"`
		Entity       []entity  `json:"entity,omitempty"`
	}
	coding struct {
		System  string `json:"system"`
		Code    string `json:"code"`
		Display string `json:"display,omitempty"`
	}
	reference struct {
		Identifier identifier `json:"identifier,omitzero"`
		Display    string     `json:"display,omitempty"`
	}
	identifier struct {
		System string `json:"system"`
		Value  string `json:"value"`
	}
	agent struct {
		Who       reference `json:"who"`
		Requestor bool      `json:"requestor"`
		Network   network   `json:"network,omitzero"`
	}
	network struct {
		Address string `json:"address"`
		Type    string `json:"type"`
	}
	source struct {
		Site     string    `json:"site,omitempty"`
		Observer reference `json:"observer"`
	}
	entity struct {
		What   reference      `json:"what,omitzero"`
		Type   coding         `json:"type"`
		Detail []entityDetail `json:"detail,omitempty"`
	}
	entityDetail struct {
		Type        string `json:"type"`
		ValueString string `json:"valueString"`
	}
)

const (
	dicom       = "http://dicom.nema.org/resources/ontology/DCM"
	entityTypes = "http://terminology.hl7.org/CodeSystem/audit-entity-type"
	kindSystem  = "urn:vestibule:audit:kind"
)

func (e *Export) auditEvent(entry audit.Entry, names people.Mentions) bundleEntry {
	event := auditEvent{
		ResourceType: "AuditEvent", ID: strconv.FormatInt(entry.ID, 10), Recorded: entry.At,
		Subtype: []coding{{System: kindSystem, Code: entry.Kind}},
		Outcome: "0", OutcomeDesc: Sentence(e.lang, entry, names),
		Agent:  []agent{{Who: anchored(entry.ActorID, Actor(e.lang, entry, names)), Requestor: true}},
		Source: source{audit.Anchor(entry.OrganizationID), reference{Display: "Vestibule"}},
	}
	event.Type, event.Action = typeOf(entry)
	if failed(entry.Kind) {
		event.Outcome = "4"
	}
	if entry.Address != "" {
		event.Agent[0].Network = network{entry.Address, "2"} // An IP address.
	}
	if entry.PersonID.Valid {
		event.Entity = append(event.Entity, entity{What: anchored(entry.PersonID, names[entry.PersonID.UUID]), Type: coding{entityTypes, "1", "Person"}})
	}
	event.Entity = append(event.Entity, entity{Type: coding{entityTypes, "2", "System Object"}, Detail: []entityDetail{{"details", cmp.Or(string(entry.Details), "{}")}}})
	fingerprint := entry.Fingerprint()
	return bundleEntry{uuid.NewSHA1(uuid.NameSpaceURL, fmt.Appendf(nil, "%d %x", entry.ID, fingerprint)).URN(), event}
}

func anchored(id uuid.NullUUID, name string) reference {
	if !id.Valid {
		return reference{Display: name}
	}
	return reference{identifier{"urn:ietf:rfc:3986", id.UUID.URN()}, name}
}

func typeOf(entry audit.Entry) (kind coding, action string) {
	switch {
	case entry.Kind == "alarm.raised":
		return coding{dicom, "110113", "Security Alert"}, "E"
	case entry.Class == audit.Access && strings.HasPrefix(entry.Kind, "audit."):
		return coding{dicom, "110101", "Audit Log Used"}, "R"
	case entry.Class == audit.Access:
		return coding{dicom, "110110", "Patient Record"}, "R"
	case entry.Class == audit.Authentication:
		return coding{dicom, "110114", "User Authentication"}, "E"
	case entry.Class == audit.Change:
		return coding{dicom, "110100", "Application Activity"}, "U"
	}
	return coding{dicom, "110100", "Application Activity"}, "E"
}

// failed goes by the last word of a kind, as in "enrolment.refused".
func failed(kind string) bool {
	return slices.ContainsFunc([]string{"failed", "refused", "not_verified", "locked_out", "withheld", "broken"},
		func(word string) bool { return strings.HasSuffix(kind, word) })
}
