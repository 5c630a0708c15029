package roster

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"vestibule/models/hl7"
	"vestibule/models/people"
)

// setTelecom finds the phone and the email, and says what it left out. A feed cannot be mended
// row by row, and a bad phone number is no reason to miss a death.
func (p pid) setTelecom(said statement) (remarks []string) {
	home, work := p.First("PID").Field(13), p.First("PID").Field(14)
	choose := func(name Column, place string, field hl7.Value, valueOf func(hl7.Value) string) {
		points := slices.DeleteFunc(field.Repetitions(), func(point hl7.Value) bool { return p.rankOfPoint(point, valueOf(point)) == ended })
		if _, stated := said[name]; stated || len(points) == 0 {
			return
		}
		points = slices.DeleteFunc(points, func(point hl7.Value) bool { return !isUsable(name, valueOf(point)) })
		if len(points) == 0 {
			remarks = append(remarks, fmt.Sprintf("%s: the %s is not usable and was left out", place, name))
			return
		}
		said[name] = valueOf(best(points, func(point hl7.Value) int { return p.rankOfPoint(point, valueOf(point)) }))
	}
	choose(email, "PID-13", home, mailboxOf)
	choose(email, "PID-14", work, mailboxOf)
	choose(phone, "PID-13", home, numberOf)
	// A work number must not replace a home one that the message leaves as it is on file.
	choose(phone, "PID-14", work, personalNumberOf)
	if home.IsNull() {
		said.set(phone, home, said[phone])
		said.set(email, home, said[email])
	}
	if said[phone] == "" && slices.ContainsFunc(work.Repetitions(), func(point hl7.Value) bool { return numberOf(point) != personalNumberOf(point) }) {
		remarks = append(remarks, "PID-14: the phone is a work number and was left out")
	}
	return remarks
}

// rankOfPoint puts a mobile first, and last a number that reaches someone else.
func (p pid) rankOfPoint(point hl7.Value, value string) int {
	const notTheirOwn = 2
	rank := p.rank(strings.ToUpper(point.Part(3)), []string{"CP"}, point.Part(14))
	switch {
	case value == "" || rank == ended:
		return ended
	case slices.Contains([]string{"EMR", "ASN"}, strings.ToUpper(point.Part(2))):
		return notTheirOwn
	}
	return rank
}

func isUsable(name Column, value string) bool {
	contact := people.Contact{Language: people.English, Phone: value}
	if name == email {
		contact = people.Contact{Language: people.English, Email: value}
	}
	return contact.Check() == nil
}

// mailboxOf also finds an address that a sender put in one of the components before its own.
func mailboxOf(point hl7.Value) string {
	for _, component := range []int{4, 1, 2, 3} {
		if value := point.Part(component); strings.Contains(value, "@") {
			return clean(strings.TrimPrefix(value, "mailto:"))
		}
	}
	return clean(point.Part(4))
}

func personalNumberOf(point hl7.Value) string {
	if strings.EqualFold(point.Part(3), "CP") || slices.Contains([]string{"PRN", "PRS"}, strings.ToUpper(point.Part(2))) {
		return numberOf(point)
	}
	return ""
}

var (
	hasExtension = regexp.MustCompile(`(?i)(x|ext\.?|poste|#)\s*\d`)
	notDigit     = regexp.MustCompile(`\D`)
)

// numberOf keeps the country and the extension, without which a number is someone else's.
func numberOf(point hl7.Value) string {
	written, country, area, local := cmp.Or(point.Text(), point.Part(12)), strings.TrimLeft(point.Part(5), "+0"), point.Part(6), point.Part(7)
	if strings.Contains(written, "@") || !slices.Contains([]string{"CP", "PH", ""}, strings.ToUpper(point.Part(3))) {
		return ""
	}
	abroad := country != "" && country != "1"
	digits := notDigit.ReplaceAllString(written, "")
	number := written
	switch {
	case local != "" && abroad:
		number = "+" + country + " " + area + " " + local
	case local != "" && (point.Text() == "" || area != "" && digits == notDigit.ReplaceAllString(local, "")):
		number = strings.Trim(area+"-"+local, "-")
	case written == "":
		return ""
	case abroad && !strings.HasPrefix(written, "+"):
		number = "+" + country + " " + written
	}
	if extension := point.Part(8); extension != "" && !hasExtension.MatchString(number) {
		number += " ext. " + extension
	}
	return clean(number)
}
