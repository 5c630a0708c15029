package fault_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"vestibule/models/fault"
)

func TestAFailureIsNeverMistakenForARefusal(t *testing.T) {
	refusal := fault.Field("pin", "problem.pin_shape")
	nested := errors.Join(refusal, errors.Join(fmt.Errorf("wrapped: %w", fault.ErrNotFound)))
	if got := fault.Problems(nested); len(got) != 2 || fault.KindOf(nested) != fault.Invalid {
		t.Errorf("got %v", got)
	}
	if got := fault.Problems(errors.Join(refusal, io.ErrUnexpectedEOF)); got != nil {
		t.Errorf("a failure beside a refusal gave %v", got)
	}
	if !errors.Is(refusal.On("other").With("3"), refusal) {
		t.Error("a refusal moved to another field is no longer itself")
	}
}
