package lifecycle

import (
	"context"

	"vestibule/models/people"
	"vestibule/models/todo"
)

// ToDo counts the cases that wait for someone who governs accounts, and the letters that wait for a clerk.
func (s *Service) ToDo(ctx context.Context, actor people.Actor) ([]todo.Item, error) {
	if !actor.Has(Roles()...) {
		return nil, nil
	}
	pending, err := s.Suspensions(ctx, actor)
	if err != nil {
		return nil, err
	}
	unexplained := todo.Item{Message: "accounts.todo_unexplained", Path: "/admin/accounts", Urgent: true}
	undecided := todo.Item{Message: "accounts.todo_undecided", Path: "/admin/accounts"}
	for _, p := range pending {
		if p.Unexplained {
			unexplained.Count++
		} else if p.Ground.Doubts() {
			undecided.Count++
		}
	}
	letters, err := s.LettersToPost(ctx, actor)
	return []todo.Item{unexplained, undecided, {Message: "letters.waiting", Count: letters, Path: "/desk/letters"}}, err
}
