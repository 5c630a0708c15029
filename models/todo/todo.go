// Package todo gathers what is waiting for a member of staff, from every feature that has a queue.
package todo

import (
	"context"
	"slices"

	"vestibule/models/people"
)

// Item is one queue with something in it.
type Item struct {
	// Message is the ID of a text that takes a count, such as "3 requests to answer".
	Message string
	Count   int
	// Path is the page where the work is done.
	Path   string
	Urgent bool
}

// Source counts what waits for an actor. It is asked about every member of staff,
// so it checks their roles and organizations itself.
type Source func(ctx context.Context, actor people.Actor) ([]Item, error)

// Board is every source. Its zero value is ready to use.
type Board struct {
	sources []Source
}

// Add registers a source, while the services are being built.
func (b *Board) Add(source Source) { b.sources = append(b.sources, source) }

// For lists what waits for an actor, the urgent first. Empty queues are left out.
func (b *Board) For(ctx context.Context, actor people.Actor) ([]Item, error) {
	var urgent, rest []Item
	for _, source := range b.sources {
		items, err := source(ctx, actor)
		if err != nil {
			return nil, err
		}
		for _, item := range items {
			switch {
			case item.Count == 0:
			case item.Urgent:
				urgent = append(urgent, item)
			default:
				rest = append(rest, item)
			}
		}
	}
	return slices.Concat(urgent, rest), nil
}
