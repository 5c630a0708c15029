package rostertest

import (
	"fmt"
	"strings"

	"vestibule/models/people"
)

// ADT is an HL7 message recorded some minutes into 1 March 2026, which are also its control ID.
func ADT(event string, minute int, segments ...string) string {
	return fmt.Sprintf("MSH|^~\\&|ADT|GENERAL|||2026030100%02d||ADT^%s|%[1]d|P|2.5\r%[3]s\r", minute, event, strings.Join(segments, "\r"))
}

// PID is the segment that gives a patient's MRN, name and birth date.
func PID(file people.File) string {
	return fmt.Sprintf("PID|1||%s^^^GENERAL^MR||%s^%s||%s", file.MRN, file.Family, file.Given, strings.ReplaceAll(file.BirthDate.String(), "-", ""))
}
