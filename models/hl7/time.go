package hl7

import (
	"fmt"
	"regexp"
	"time"
)

var timestamp = regexp.MustCompile(`^(\d{8}(?:\d\d){0,3})(\.\d{1,9})?([+-]\d{4})?$`)

// ParseTime reads a time that is exact to the day or better. Without an offset it is in zone.
// Its date is always the one that was written.
func ParseTime(text string, zone *time.Location) (time.Time, error) {
	if parts := timestamp.FindStringSubmatch(text); parts != nil {
		layout := "20060102150405"[:len(parts[1])]
		if parts[3] != "" {
			layout += "-0700"
		}
		if at, err := time.ParseInLocation(layout, text, zone); err == nil {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a whole date of the form YYYYMMDD, with or without a time", text)
}
