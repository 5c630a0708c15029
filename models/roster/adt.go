package roster

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"vestibule/models/calendar"
	"vestibule/models/hl7"
	"vestibule/models/people"
)

// renumberEvent changes a patient's MRN.
const renumberEvent = "A47"

var (
	// mergeEvents has A40 and the events that it replaced, which older systems still send.
	mergeEvents = []string{"A18", "A30", "A34", "A36", "A40"}
	adtEvents   = slices.Concat([]string{"A01", "A04", "A05", "A08", "A28", "A31"}, mergeEvents, []string{renumberEvent})
	adtVersions = regexp.MustCompile(`^2\.[3-8](\.\d)?$`)
)

// adt is what one message asks for.
type adt struct {
	event string
	stamp
	// subjects has one patient, except in a merge, which may have several pairs.
	subjects []adtSubject
	remarks  []string
}

type adtSubject struct {
	update people.Update
	// priorMRN is the one that a merge or an A47 retires.
	priorMRN string
}

// stamp places a message in time: when its event was recorded, and then when it was sent.
type stamp struct{ RecordedAt, SentAt time.Time }

// isOlder reports whether a message was overtaken by the latest. A sender's wrong clock must
// not freeze a file, so a time in the future holds back only others that are in the future too.
func (s stamp) isOlder(latest stamp, now time.Time) bool {
	if tomorrow := now.Add(24 * time.Hour); latest.RecordedAt.After(tomorrow) && !s.RecordedAt.After(tomorrow) {
		return false
	}
	return cmp.Or(s.RecordedAt.Compare(latest.RecordedAt), s.SentAt.Compare(latest.SentAt)) < 0
}

// readADT checks a message without the database. authority, if given, is whose MRNs count.
func readADT(message hl7.Message, clock calendar.Clock, authority string) (adt, hl7.Verdict, error) {
	header := message.First("MSH")
	kind, version := header.Field(9), header.Field(12).Text()
	read := adt{event: cmp.Or(kind.Part(2), message.First("EVN").Field(1).Text())}
	switch {
	case kind.Text() != "ADT":
		return adt{}, hl7.UnsupportedType, fmt.Errorf("MSH-9: only ADT messages are read, not %.20q", kind.Text())
	case !slices.Contains(adtEvents, read.event):
		return adt{}, hl7.UnsupportedEvent, fmt.Errorf("MSH-9: %.20q is not one of %s", read.event, strings.Join(adtEvents, ", "))
	case !adtVersions.MatchString(version):
		return adt{}, hl7.UnsupportedVersion, fmt.Errorf("MSH-12: version %.20q is not one of 2.3 to 2.8", version)
	}
	var err error
	if read.stamp, err = stampOf(message, clock); err != nil {
		return adt{}, hl7.BadContent, err
	}
	groups := patientGroups(message)
	if len(groups) == 0 || len(groups) > 1 && !slices.Contains(mergeEvents, read.event) {
		return adt{}, hl7.Malformed, fmt.Errorf("the message has %d PID segments, and needs one", len(groups))
	}
	for _, group := range groups {
		if err := read.add(pid{group, clock.Today(), authority}); err != nil {
			return adt{}, hl7.BadContent, err
		}
	}
	return read, hl7.Accepted, nil
}

// stampOf takes a message with no time at all, which versions before 2.4 allow, to be from now.
func stampOf(message hl7.Message, clock calendar.Clock) (at stamp, err error) {
	sent, recorded := message.First("MSH").Field(7).Text(), message.First("EVN").Field(2).Text()
	if sent+recorded == "" {
		return stamp{clock.Now(), clock.Now()}, nil
	}
	if at.SentAt, err = hl7.ParseTime(cmp.Or(sent, recorded), clock.Zone); err != nil {
		return stamp{}, fmt.Errorf("MSH-7: %w", err)
	}
	if at.RecordedAt, err = hl7.ParseTime(cmp.Or(recorded, sent), clock.Zone); err != nil {
		return stamp{}, fmt.Errorf("EVN-2: %w", err)
	}
	return at, nil
}

// patientGroups divides a message at each PID.
func patientGroups(message hl7.Message) (groups []hl7.Message) {
	for _, segment := range message {
		if segment.Name == "PID" {
			groups = append(groups, nil)
		}
		if last := len(groups) - 1; last >= 0 {
			groups[last] = append(groups[last], segment)
		}
	}
	return groups
}

func (a *adt) add(patient pid) error {
	said, err := patient.statement()
	if err != nil {
		return err
	}
	a.remarks = append(a.remarks, patient.setTelecom(said)...)
	var subject adtSubject
	if subject.update, err = said.update(people.FromHL7); err != nil {
		return err
	}
	if slices.Contains(mergeEvents, a.event) || a.event == renumberEvent {
		if subject.priorMRN, err = patient.mrnIn(patient.First("MRG").Field(1)); err != nil {
			return fmt.Errorf("MRG-1: %w", err)
		}
		if people.MRNKey(subject.priorMRN) == "" || people.CheckLength("", subject.priorMRN) != nil {
			return errors.New("MRG-1: the prior MRN is missing or too long")
		}
	}
	a.subjects = append(a.subjects, subject)
	return nil
}
