package remote

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/fhir"
)

// maxPages also ends a search whose pages go round in a circle.
const maxPages = 200

var (
	errTooLarge = fmt.Errorf("the answer is larger than %d MiB", fhir.MaxSize>>20)
	resourceKey = regexp.MustCompile(`^[A-Z][A-Za-z]+/[A-Za-z0-9_-][A-Za-z0-9._-]*$`)
	issueCode   = regexp.MustCompile(`^[a-z-]{1,20}$`)
)

// outcome is the start of any resource, and all that is read of an OperationOutcome.
type outcome struct {
	ResourceType string
	ID           fhir.Text
	Issue        fhir.List[issue]
}

type issue struct{ Severity, Code string }

// codes leaves out the diagnostics, which may name a patient.
func (o outcome) codes() string {
	var codes []string
	for _, each := range o.Issue[:min(len(o.Issue), 5)] {
		if issueCode.MatchString(each.Code) {
			codes = append(codes, each.Code)
		}
	}
	if codes == nil {
		return ""
	}
	return ", OperationOutcome " + strings.Join(codes, ", ")
}

func (o outcome) failed() bool {
	return slices.ContainsFunc(o.Issue, func(i issue) bool { return i.Severity == "error" || i.Severity == "fatal" })
}

func (o outcome) partial() bool {
	return slices.ContainsFunc(o.Issue, func(i issue) bool {
		return slices.Contains([]string{"incomplete", "too-costly", "timeout", "throttled", "transient", "exception"}, i.Code)
	})
}

// expect refuses anything but a resource of one type, such as a sign-in page or an OperationOutcome with status 200.
func expect(data []byte, resourceType string) (head outcome, err error) {
	if fhir.Decode(data, &head) != nil || head.ResourceType != resourceType {
		return outcome{}, fmt.Errorf("the answer is not a FHIR %s%s", resourceType, head.codes())
	}
	return head, nil
}

// Read gets the resource that a Key names.
func (c *Client) Read(ctx context.Context, key string) (json.RawMessage, error) {
	return c.read(ctx, key, "")
}

// Summary is Read, but lets the server leave out what is bulky, such as a Binary's data.
func (c *Client) Summary(ctx context.Context, key string) (json.RawMessage, error) {
	return c.read(ctx, key, "?_summary=true")
}

func (c *Client) read(ctx context.Context, key, query string) (json.RawMessage, error) {
	if !resourceKey.MatchString(key) {
		return nil, ErrMissing
	}
	resourceType, _, _ := strings.Cut(key, "/")
	data, err := c.call(ctx, key+query, nil)
	if err == nil {
		_, err = expect(data, resourceType)
	}
	if err != nil {
		return nil, fmt.Errorf("reading a %s: %w", resourceType, err)
	}
	return data, nil
}

// Found is every page of a search. Servers add resources of other types, and may ignore a parameter.
type Found struct {
	Entries []fhir.Entry
	// Partial is true when the server warned that it left something out.
	Partial bool
}

// Search finds the resources of one type that belong to a patient, who is given by the server's id.
func (c *Client) Search(ctx context.Context, resourceType, patient string) (Found, error) {
	return c.search(ctx, resourceType, resourceType+"?"+url.Values{"patient": {patient}, "_count": {"200"}}.Encode(), nil)
}

// Patients finds those with an identifier. It is sent in the body, since addresses end up in logs.
func (c *Client) Patients(ctx context.Context, system, value string) (Found, error) {
	escaped := strings.NewReplacer(`\`, `\\`, ",", `\,`, "|", `\|`, "$", `\$`).Replace
	return c.search(ctx, "Patient", "Patient/_search", url.Values{"identifier": {escaped(system) + "|" + escaped(value)}})
}

func (c *Client) search(ctx context.Context, resourceType, link string, form url.Values) (found Found, err error) {
	size := 0
	for page := 1; link != "" && err == nil; page++ {
		var data []byte
		if data, err = c.call(ctx, link, form); err == nil {
			link, err = found.add(data)
		}
		if size, form = size+len(data), nil; size > fhir.MaxSize {
			err = errTooLarge
		} else if link != "" && page == maxPages {
			err = fmt.Errorf("there are more than %d pages", maxPages)
		}
	}
	if err != nil {
		return Found{}, fmt.Errorf("searching %s: %w", resourceType, err)
	}
	return found, nil
}

// add takes in one page, and returns the link to the next.
func (f *Found) add(page []byte) (next string, err error) {
	if _, err := expect(page, "Bundle"); err != nil {
		return "", err
	}
	var bundle struct {
		Link  []struct{ Relation, URL string }
		Entry []struct {
			FullURL  string
			Resource json.RawMessage
		}
	}
	if fhir.Decode(page, &bundle) != nil {
		return "", errors.New("the Bundle is malformed")
	}
	for _, entry := range bundle.Entry {
		var head outcome
		switch unreadable := fhir.Decode(entry.Resource, &head) != nil; {
		case unreadable || head.ResourceType == "":
			f.Partial = true
		case head.ResourceType != "OperationOutcome":
			f.Entries = append(f.Entries, fhir.Entry{FullURL: entry.FullURL, Type: head.ResourceType, ID: string(head.ID), JSON: entry.Resource})
		case head.failed():
			return "", fmt.Errorf("the server reported an error%s", head.codes())
		case head.partial():
			f.Partial = true
		}
	}
	for _, link := range bundle.Link {
		if link.Relation == "next" {
			next = link.URL
		}
	}
	return next, nil
}
