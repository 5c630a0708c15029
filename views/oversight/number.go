package oversight

import (
	"context"
	"strconv"

	"vestibule/models/people"
	"vestibule/views/ui"
)

// number is a count with its thousands set apart.
func number(ctx context.Context, count int) string {
	separator := ","
	if ui.PageOf(ctx).Language == people.French {
		separator = "\u00a0"
	}
	digits := strconv.Itoa(count)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + separator + digits[i:]
	}
	return digits
}
