package fhir

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/google/uuid"
)

// Link is one way to point at a resource.
type Link struct {
	// Base names the system that gave the resource its id, when that is known.
	Base string
	// Key is "Patient/1", "urn:uuid:…" or "Patient?identifier=system|value".
	Key string
}

// IsUniversal reports whether the key means the same in every system.
func (l Link) IsUniversal() bool {
	_, id, _ := strings.Cut(l.Key, "/")
	return strings.HasPrefix(l.Key, "urn:") || strings.Contains(l.Key, "?") || uuid.Validate(id) == nil
}

var restful = regexp.MustCompile(`^(?:(https?://[^?]+)/)?([A-Z][A-Za-z]+/[^/?]+)(?:/_history/[^/]+)?$`)

// ParseLink reads a literal or conditional reference. Only an absolute one has a Base.
func ParseLink(reference string) Link {
	reference = strings.TrimSpace(reference)
	if parts := restful.FindStringSubmatch(reference); parts != nil {
		return Link{parts[1], parts[2]}
	}
	if path, query, conditional := strings.Cut(reference, "?"); conditional {
		if plain, err := url.PathUnescape(query); err == nil {
			query = plain
		}
		return Link{Key: path[strings.LastIndex(path, "/")+1:] + "?" + query}
	}
	if strings.HasPrefix(reference, "urn:") {
		reference = strings.ToLower(reference)
	}
	return Link{Key: reference}
}

// IdentifierKey is the Key of the resource of the given type that has an identifier.
func IdentifierKey(resourceType string, identifier Identifier) string {
	return resourceType + "?identifier=" + identifier.System + "|" + string(identifier.Value)
}

// Keys lists every Key by which others may point at the entry.
func (e Entry) Keys(identifiers []Identifier) (keys []string) {
	if e.ID != "" {
		keys = append(keys, e.Type+"/"+e.ID)
	}
	if uuid.Validate(e.ID) == nil {
		keys = append(keys, "urn:uuid:"+strings.ToLower(e.ID))
	}
	if e.FullURL != "" {
		keys = append(keys, ParseLink(e.FullURL).Key)
	}
	for _, identifier := range identifiers {
		if identifier.System != "" && identifier.Value != "" {
			keys = append(keys, IdentifierKey(e.Type, identifier))
		}
	}
	return keys
}
