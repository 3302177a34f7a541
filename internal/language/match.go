package language

import (
	"strings"
	"sync"

	"golang.org/x/text/language"
)

// Browsers name a handful of languages, so the rest of a longer header is not worth parsing.
const mostWishes = 20

var matcher = sync.OnceValue(func() language.Matcher {
	var tags []language.Tag
	for _, l := range All() {
		tags = append(tags, language.MustParse(l.Tag))
	}
	return language.NewMatcher(tags)
})

// Match returns the language on offer that an Accept-Language header likes best, or nil.
func Match(header string) *Language {
	parts := strings.SplitN(header, ",", mostWishes+1)
	wishes, _, _ := language.ParseAcceptLanguage(strings.Join(parts[:min(len(parts), mostWishes)], ",")) // a broken header wishes for nothing
	for _, wish := range wishes {
		// The matcher also guesses across languages, such as Russian for Belarusian. That
		// choice is the operator's, so it is trusted only within one.
		_, index, _ := matcher().Match(wish)
		wanted, confidence := wish.Base()
		if offered, _ := language.Make(All()[index].Tag).Base(); offered == wanted && confidence == language.Exact {
			return All()[index]
		}
	}
	return nil
}

// Tags lists the tags of all languages.
func Tags() (tags []string) {
	for _, l := range All() {
		tags = append(tags, l.Tag)
	}
	return tags
}
