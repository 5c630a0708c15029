package chart

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"
)

// card is the little that is needed to put an item in its place.
type card struct {
	ID      uuid.UUID `json:"-"`
	Filing  Filing    `json:"filing"`
	Title   string    `json:"title"`
	Heading string    `json:"heading"`
	// Lapsed takes the card's place from Filing.Lapses on.
	Lapsed *card `json:"lapsed,omitempty"`
	// place is where topicsOf has the item.
	place int
}

func cardOf(item Item) card {
	c := card{ID: item.ID, Filing: item.Filing(), Title: item.Title, Heading: item.Heading()}
	if !c.Filing.Lapses.IsZero() {
		after := item.AsOf(c.Filing.Lapses)
		c.Lapsed = &card{Filing: after.Filing(), Title: after.Title, Heading: after.Heading()}
	}
	return c
}

// asOf also gives when the card next changes: the zero time if it never will.
func (c card) asOf(now time.Time) (card, time.Time) {
	if c.Lapsed == nil || now.Before(c.Filing.Lapses) {
		return c, c.Filing.Lapses
	}
	lapsed := *c.Lapsed
	lapsed.ID = c.ID
	return lapsed, time.Time{}
}

// rowsOf groups one part's cards into the rows of its list. A row's first card is its lead.
func rowsOf(cards []card) (rows [][]card) {
	cards = slices.SortedStableFunc(slices.Values(cards), func(a, b card) int {
		return cmp.Or(a.Filing.compareInTopic(b.Filing), cmp.Compare(a.Title, b.Title), compareIDs(a.ID, b.ID))
	})
	firstRow := map[string]int{}
	for _, c := range cards {
		place, begun := firstRow[c.Filing.Topic]
		if begun && !c.Filing.Alone {
			rows[place] = append(rows[place], c)
			continue
		}
		if !begun && c.Filing.Topic != "" {
			firstRow[c.Filing.Topic] = len(rows)
		}
		rows = append(rows, []card{c})
	}
	slices.SortStableFunc(rows, func(a, b []card) int {
		return cmp.Or(a[0].Filing.compareLeads(b[0].Filing), cmp.Compare(a[0].Title, b[0].Title))
	})
	return rows
}

// topicsOf is rowsOf for the items of a part that are all at hand.
func topicsOf(part Part, all []Item) (topics []Topic) {
	items := slices.DeleteFunc(slices.Clone(all), func(item Item) bool { return item.Part != part })
	cards := cardsOf(items)
	for i := range cards {
		cards[i].place = i
	}
	for _, row := range rowsOf(cards) {
		topic := make(Topic, len(row))
		for i, c := range row {
			topic[i] = items[c.place]
		}
		topics = append(topics, topic)
	}
	return topics
}

// Outline counts the rows of a part that a reader may see, and says where each heading starts.
type Outline struct {
	Rows     int          `json:"rows"`
	Critical int          `json:"critical,omitempty"`
	Ranks    map[Rank]int `json:"ranks,omitempty"`
	Runs     []Run        `json:"runs,omitempty"`
	// LastEmpty is the date of the newest that is a test with no result.
	LastEmpty time.Time `json:"last_empty,omitzero"`
}

// Run is the rows under one heading.
type Run struct {
	Heading string `json:"heading"`
	// Start is how many rows come before.
	Start int `json:"start"`
}

// UpTo counts the rows of a rank, and of those before it.
func (o Outline) UpTo(last Rank) (rows int) {
	for rank, count := range o.Ranks {
		if rank <= last {
			rows += count
		}
	}
	return rows
}

func outlineOf(leads []card) Outline {
	outline := Outline{Rows: len(leads), Ranks: map[Rank]int{}}
	for i, lead := range leads {
		outline.Ranks[lead.Filing.Rank]++
		if lead.Filing.Critical {
			outline.Critical++
		}
		if lead.Filing.Empty && lead.Filing.At.After(outline.LastEmpty) {
			outline.LastEmpty = lead.Filing.At.UTC()
		}
		if i == 0 || lead.Heading != leads[i-1].Heading {
			outline.Runs = append(outline.Runs, Run{lead.Heading, i})
		}
	}
	return outline
}

func (o Outline) withoutRuns() Outline {
	o.Runs = nil
	return o
}

// list is some items in order, or a stretch of them. Its Outline is of them all.
type list struct {
	ids     []uuid.UUID
	outline Outline
}

func partList(part Part) string { return "part " + string(part) }

func topicList(part Part, topic string) string { return "topic " + string(part) + " " + topic }

// listsOf gives, by name, the leads of a part's rows and the items of each row that has several.
func listsOf(part Part, cards []card) map[string]list {
	lists := map[string]list{}
	var leads []card
	for _, row := range rowsOf(cards) {
		leads = append(leads, row[0])
		if len(row) > 1 {
			lists[topicList(part, row[0].Filing.Topic)] = list{idsOf(row), outlineOf(row).withoutRuns()}
		}
	}
	if len(leads) > 0 {
		lists[partList(part)] = list{idsOf(leads), outlineOf(leads)}
	}
	return lists
}

func cardsOf(items []Item) []card {
	cards := make([]card, len(items))
	for i, item := range items {
		cards[i] = cardOf(item)
	}
	return cards
}

func idsOf(cards []card) []uuid.UUID {
	ids := make([]uuid.UUID, len(cards))
	for i, c := range cards {
		ids[i] = c.ID
	}
	return ids
}
