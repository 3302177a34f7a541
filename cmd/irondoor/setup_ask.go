package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"irondoor/internal/server/setup"
)

// interview asks an owner on the terminal.
type interview struct {
	ctx  context.Context
	out  setupConsole
	in   *bufio.Reader
	plan *setup.Plan
	asks bool
}

// settle gives the plan a flag's value, or else an answer, which it asks for until one is
// accepted. Unasked, the present value stays, and without one, what was found is taken.
func (q *interview) settle(flag string, given *string, question, present, found string, set func(string) error) error {
	if given == nil && !q.asks && present == "" && found != "" {
		q.out.say("Found %s, and took it for %s.", found, flag)
		given = &found
	}
	if given != nil {
		if err := set(*given); err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
		return nil
	}
	for q.asks {
		answer, err := q.ask(question, cmp.Or(present, found))
		if err != nil || answer == present && flag != "--public-url" {
			return err
		}
		if err = set(answer); err == nil {
			q.showNotes()
			return nil
		}
		q.out.say("That does not work: %v", err)
	}
	return nil
}

func (q *interview) showNotes() {
	for _, note := range q.plan.Notes {
		q.out.say("Note: %s", note)
	}
	q.plan.Notes = nil
}

func (q *interview) ask(question, suggested string) (string, error) {
	prompt := "> "
	if suggested != "" {
		prompt = "[" + printable(suggested) + "] > "
	}
	_, _ = fmt.Fprintf(q.out.Out, "\n%s\n%s", question, prompt)
	lines := make(chan string, 1)
	go func() { // so that Ctrl-C is heard meanwhile
		defer close(lines)
		if line, err := q.in.ReadString('\n'); err == nil || line != "" {
			lines <- line
		}
	}()
	select {
	case <-q.ctx.Done():
		q.out.say("")
		return "", errors.New("stopped, and nothing was changed")
	case line, answered := <-lines:
		if !answered {
			q.out.say("")
			return "", errors.New("no answer came, so nothing was changed; in a script, give flags and --yes")
		}
		// A path that is dragged into a terminal comes in quotes.
		if line = strings.TrimSpace(line); len(line) > 1 && strings.ContainsAny(line[:1], `"'`) && line[len(line)-1] == line[0] {
			line = line[1 : len(line)-1]
		}
		if line == "-" {
			return "", nil
		}
		return cmp.Or(line, suggested), nil
	}
}

func (q *interview) confirm(question string, suggested bool) (bool, error) {
	for {
		answer, err := q.ask(question, map[bool]string{true: "yes", false: "no"}[suggested])
		switch answer = strings.ToLower(answer); {
		case err != nil || answer == "n" || answer == "no":
			return false, err
		case answer == "y" || answer == "yes":
			return true, nil
		}
		q.out.say("Please answer yes or no.")
	}
}
