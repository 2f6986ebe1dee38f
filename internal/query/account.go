package query

import (
	"regexp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Account is an account, or an expression for whole accounts.
type Account struct {
	Text    string
	pattern *regexp.Regexp // nil for an account
}

// IsPattern reports whether it is an expression, which may rightly match nobody.
func (a Account) IsPattern() bool { return a.pattern != nil }

// Matches reports whether it is, or is a pattern for, an account.
func (a Account) Matches(account string) bool {
	if a.pattern != nil {
		return account != "" && a.pattern.MatchString(account)
	}
	return account != "" && usertext.Equal(a.Text, account)
}

// addAccount takes the dot and the plus of li.wei+bi@example.com for themselves.
func (q *Question) addAccount(text string) *BadValue {
	account := Account{Text: text}
	isExpression := strings.ContainsAny(text, `*?[](){}|^$\`) || strings.Contains(text, ".+") || strings.Contains(text, "..") || strings.HasSuffix(text, ".")
	if isExpression {
		var err error
		if account.pattern, err = usertext.Whole("(?i)" + text); err != nil {
			return refuse("account", text, "not a regular expression; write one for the whole account, such as ext-.*")
		}
	}
	q.Accounts = append(q.Accounts, account)
	return nil
}

// JoinPatterns makes one expression of many, so that an account is not tried against each.
func JoinPatterns(accounts []Account) []Account {
	const mostApart = 10
	var expressions []string
	for _, a := range keep(accounts, Account.IsPattern) {
		expressions = append(expressions, "(?:"+a.Text+")")
	}
	if len(expressions) <= mostApart {
		return accounts
	}
	joined, err := usertext.Whole("(?i)" + strings.Join(expressions, "|"))
	if err != nil { // It is too large for one.
		return accounts
	}
	first := slices.IndexFunc(accounts, Account.IsPattern)
	return append(keep(accounts, func(a Account) bool { return !a.IsPattern() }), Account{accounts[first].Text + ", …", joined})
}

// accountSet is the accounts of a question, in the form in which they are looked up.
type accountSet struct {
	folded   map[string]bool
	patterns []Account
}

func newAccountSet(accounts []Account) accountSet {
	set := accountSet{folded: map[string]bool{}, patterns: keep(accounts, Account.IsPattern)}
	for _, a := range accounts {
		if !a.IsPattern() {
			set.folded[usertext.Fold(a.Text)] = true
		}
	}
	return set
}

func (set accountSet) has(account string) bool {
	return len(set.folded) > 0 && set.folded[usertext.Fold(account)] || slices.ContainsFunc(set.patterns, func(a Account) bool { return a.Matches(account) })
}
