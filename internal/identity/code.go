package identity

import (
	"crypto/rand"
	"math/big"
	"strings"
	"unicode"
)

const codeLength = 8

// Alphabet is the characters of a code that people type, such as K7QD-M4XT.
type Alphabet string

// NewCode returns a random code.
func (a Alphabet) NewCode() string {
	code := make([]byte, codeLength)
	for i := range code {
		n, _ := rand.Int(rand.Reader, big.NewInt(int64(len(a)))) // never fails
		code[i] = a[n.Int64()]
	}
	return dashed(string(code))
}

// ParseCode reads a code in any case, with any spaces and dashes, and returns
// it as NewCode writes it.
func (a Alphabet) ParseCode(typed string) (string, bool) {
	code := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Dash, r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, typed)
	if len(code) != codeLength || strings.Trim(code, string(a)) != "" {
		return "", false
	}
	return dashed(code), true
}

func dashed(code string) string { return code[:codeLength/2] + "-" + code[codeLength/2:] }
