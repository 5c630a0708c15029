package federation

import (
	"encoding/base64"
	"encoding/json"
	"slices"

	"github.com/nyaruka/phonenumbers"
	"gorm.io/gorm"

	"vestibule/models/entitlement"
	"vestibule/models/people"
)

// Statement is what a service is told about a user.
type Statement []Claim

// Claim is one attribute, under the name that the service knows it by. It has at least one value.
type Claim struct {
	Definition
	Name   string
	Values []string
}

// facts is what a statement is drawn from.
type facts struct {
	holder
	Capacity
	oneID    bool
	provider string
	uses     []entitlement.Use
}

// state gives those of the attributes that have a value. Nothing is invented for one that has none.
func (p *Provider) state(tx *gorm.DB, h holder, c Connection, capacity Capacity, attributes []Attribute) (statement Statement, err error) {
	f := facts{holder: h, Capacity: capacity, oneID: c.Release.Profile == OneID, provider: p.NameFor(c.Protocol)}
	if f.Level, err = people.ProvenLevel(tx, h.Person); err != nil {
		return nil, err
	}
	if slices.Contains(attributes, Entitlements) {
		if f.uses, err = p.Entitlements.Usable(tx, h.ID); err != nil {
			return nil, err
		}
	}
	if f.oneID && c.Release.ConfirmedPhone && slices.Contains(attributes, Phone) {
		number, err := p.Credentials.ConfirmedNumber(tx, h.ID)
		if err != nil {
			return nil, err
		}
		f.Phone = string(number)
	}
	for _, d := range c.Released() {
		if !slices.Contains(attributes, d.Attribute) {
			continue
		}
		values := []string{f.one(d.Attribute)}
		if d.Several {
			values = f.several(d.Attribute)
		}
		if len(values) > 0 && values[0] != "" {
			d.Several = d.Several && (d.Attribute != Entitlements || !f.oneID) // ONE ID packs those into one value.
			statement = append(statement, Claim{d, c.NameOf(d), values})
		}
	}
	return statement, nil
}

// NameFor is the provider's own name in a protocol: its entity ID, or its issuer.
func (p *Provider) NameFor(protocol Protocol) string {
	if protocol == SAML {
		return p.URL + "/saml/metadata"
	}
	return p.URL
}

func (f facts) one(attribute Attribute) string {
	organization, relationship := f.Organization.ID.String(), "self"
	if f.oneID {
		organization = f.Organization.UAO()
	}
	if f.Delegated {
		relationship = "delegate"
	}
	switch attribute {
	case Anchor:
		return f.holder.ID.String()
	case UserID:
		return f.UserID
	case FullName:
		return f.Full()
	case GivenName:
		return f.Given
	case FamilyName:
		return f.Family
	case Email:
		return f.Email
	case Phone:
		return e164(f.Phone)
	case Level:
		return f.Level.String()
	case OrganizationID:
		return organization
	case OrganizationType:
		return "Organization"
	case OrganizationName:
		return f.Organization.Name
	case IdentityProvider:
		return f.provider
	case Patient:
		return f.Patient.ID.String()
	case Relationship:
		return relationship
	case PatientName:
		return f.Patient.Full()
	case PatientBirthDate:
		return f.Patient.BirthDate.String()
	case PatientMRN:
		return f.Patient.MRN
	default:
		return ""
	}
}

func (f facts) several(attribute Attribute) (values []string) {
	switch attribute {
	case Licences:
		for _, designation := range f.use.Designations {
			values = append(values, designation.RID())
		}
		if f.oneID && values == nil {
			return []string{"URP"} // An unregulated provider.
		}
	case Roles:
		for _, post := range f.Posts {
			if post.OrganizationID == f.Organization.ID {
				values = append(values, string(post.Role))
			}
		}
	case PatientParts:
		for _, part := range f.Parts {
			values = append(values, string(part))
		}
	case Entitlements:
		for _, use := range f.uses {
			if use.OrganizationID == f.Organization.ID {
				values = append(values, use.Service.Code)
			}
		}
		if f.oneID {
			return []string{oneIDEntitlements(f.Organization, values)}
		}
	}
	return values
}

// oneIDEntitlements is the broker's form: JSON in base64, listing services under their custodian.
func oneIDEntitlements(organization people.Organization, codes []string) string {
	type service struct {
		Name       string     `json:"name"`
		Attributes []struct{} `json:"attribute"`
	}
	type custodian struct {
		Type     string    `json:"type"`
		ID       string    `json:"id"`
		Name     string    `json:"friendName"`
		Services []service `json:"service"`
	}
	under := custodian{Type: "Organization", ID: organization.UAO(), Name: organization.Name}
	for _, code := range codes {
		under.Services = append(under.Services, service{code, []struct{}{}})
	}
	encoded, _ := json.Marshal(struct{ UAO []custodian }{[]custodian{under}}) // Strings always encode.
	return base64.StdEncoding.EncodeToString(encoded)
}

// e164 is a phone number in international form, or "" if it cannot be one.
func e164(typed string) string {
	number, err := phonenumbers.Parse(typed, "CA")
	if err != nil || phonenumbers.IsPossibleNumberWithReason(number) != phonenumbers.IS_POSSIBLE {
		return ""
	}
	return phonenumbers.Format(number, phonenumbers.E164)
}
