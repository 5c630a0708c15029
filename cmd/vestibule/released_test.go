package main

import (
	"io"
	"strings"
	"testing"

	. "vestibule/models/modeltest"
	"vestibule/models/modeltest/released"
)

func TestReleasedCommandsFlagsAndVariablesAreStillTaken(t *testing.T) {
	var present []string
	for _, command := range Must(newParser(t.Context(), console{io.Discard, io.Discard})).Model.Leaves(false) {
		name := command.Path()
		present = append(present, name)
		for _, argument := range command.Positional {
			present = append(present, name+" "+argument.ShortSummary())
		}
		for _, flag := range command.Flags {
			for _, spelling := range append([]string{flag.Name}, flag.Aliases...) {
				present = append(present, name+" --"+spelling)
			}
			if flag.Short != 0 {
				present = append(present, name+" -"+string(flag.Short))
			}
			if flag.Default != "" {
				present = append(present, name+" --"+flag.Name+" is by default "+flag.Default)
			}
			for _, choice := range strings.FieldsFunc(flag.Enum, func(r rune) bool { return r == ',' }) {
				present = append(present, name+" --"+flag.Name+" takes "+choice)
			}
			for _, variable := range flag.Envs {
				present = append(present, name+" $"+variable)
			}
		}
	}
	released.Keeps(t, "commands", present)
}
