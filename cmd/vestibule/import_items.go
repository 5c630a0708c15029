package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"vestibule/models/roster"
	"vestibule/views/feed"
)

func (c *importCommand) printItems(out io.Writer, preview *feed.ItemPreview) error {
	clock, err := c.Storage.clock()
	if err != nil {
		return err
	}
	objects := json.NewEncoder(out)
	objects.SetEscapeHTML(false)
	for item := range preview.Items(c.Language, clock.Now()) {
		if c.JSON {
			err = objects.Encode(item)
		} else {
			_, err = fmt.Fprintln(out, item)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// printSaySo counts the items that will tell the patient that there is more, with the commonest cause first.
func printSaySo(w io.Writer, preview *feed.ItemPreview, summary roster.Summary) {
	if summary.Incomplete > 0 {
		fmt.Fprintf(w, "Parts of records that would say they may be incomplete: %d\n", summary.Incomplete)
	}
	items, causes := preview.SaySo()
	fmt.Fprintf(w, "Items that say so, because there is more than is shown: %d of %d\n", items, summary.Items.Total())
	commonestFirst := func(a, b string) int { return cmp.Or(causes[b]-causes[a], cmp.Compare(a, b)) }
	for _, cause := range slices.SortedFunc(maps.Keys(causes), commonestFirst) {
		fmt.Fprintf(w, "  %s: %d\n", cause, causes[cause])
	}
}
