package phone

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/nyaruka/phonenumbers"
	"gorm.io/gorm"
)

// written finds where a number may be, in text that can also hold words, an extension or another number.
var written = regexp.MustCompile(`\+[2-9](?:[ .()-]*\d){6,14}|(?:\+?1[ .-]*)?\(?[2-9]\d\d\)?[\s.\pP]*\d{3}[\s.\pP]*\d{4}`)

// NumbersIn lists the numbers in text such as "613-555-0199 ext. 2, or 613-555-0100 after hours", without their extensions.
func NumbersIn(texts ...string) (numbers []Number) {
	for _, text := range texts {
		// The whole text is tried too, for a number spelled in letters.
		for _, typed := range append(written.FindAllString(text, -1), text) {
			parsed, err := phonenumbers.Parse(typed, "CA")
			if err != nil || !phonenumbers.IsValidNumber(parsed) {
				continue
			}
			if number := Number(phonenumbers.Format(parsed, phonenumbers.E164)); !slices.Contains(numbers, number) {
				numbers = append(numbers, number)
			}
		}
	}
	return numbers
}

// isSwitchboard reports whether a number is one of the clinic's own lines, or is on file for a member of staff with an extension.
func (s *Sender) isSwitchboard(tx *gorm.DB, number Number) (bool, error) {
	if slices.Contains(s.OwnLines, number) {
		return true, nil
	}
	var onFile []string
	err := tx.Raw(`SELECT DISTINCT phone FROM people JOIN affiliations ON person_id = id WHERE strpos(phone, ?) > 0`, number.Ending()).Scan(&onFile).Error
	if err != nil {
		return false, fmt.Errorf("read staff phone numbers: %w", err)
	}
	extended := regexp.MustCompile(`(?i)` + number.Ending() + `[\s(,;]*(?:ext\pL*|x|poste|p|local|#|,)[\s.:#=]*\d{1,6}(?:$|[^\d.-])`)
	return slices.ContainsFunc(onFile, func(text string) bool {
		return extended.MatchString(text) && slices.Contains(NumbersIn(text), number)
	}), nil
}
