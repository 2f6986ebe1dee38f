package lists

import (
	"cmp"
	"hash/maphash"
	"slices"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Identity is someone whom a list may name, as Quick BI calls or called them.
type Identity struct {
	access.User
	// Renamed says that they are still there, under another nickname.
	Renamed bool
}

// Directory finds people by the parts of their identities. It is safe for concurrent use.
type Directory struct {
	people []Identity
	keys   []key // sorted
	seed   maphash.Seed
	words  *vocabulary

	mu       sync.Mutex
	searched map[searchKey]*Findings
}

type key struct {
	hash      uint64
	person    int32
	closeness closeness
}

func compareKeys(a, b key) int {
	if a.hash != b.hash {
		return cmp.Compare(a.hash, b.hash)
	}
	return cmp.Or(cmp.Compare(a.closeness, b.closeness), cmp.Compare(a.person, b.person))
}

// NewDirectory indexes some people.
func NewDirectory(people []Identity) *Directory {
	d := &Directory{people: people, seed: maphash.MakeSeed(), words: newVocabulary(), searched: map[searchKey]*Findings{}}
	for person, identity := range people {
		parts(func(text string, c closeness) {
			d.keys = append(d.keys, key{maphash.String(d.seed, text), int32(person), c})
		}).ofUser(identity.User)
	}
	slices.SortFunc(d.keys, compareKeys)
	d.keys = slices.Clip(slices.Compact(d.keys))
	return d
}

// candidates is a range of the directory's keys.
type candidates struct{ first, end int32 }

func (c candidates) isEmpty() bool { return c.first == c.end }

// find returns those who have a key, at least so closely.
func (d *Directory) find(text string, c closeness) candidates {
	hash := maphash.String(d.seed, text)
	first, _ := slices.BinarySearchFunc(d.keys, key{hash: hash}, compareKeys)
	if first == len(d.keys) || d.keys[first].hash != hash {
		return candidates{}
	}
	count, _ := slices.BinarySearchFunc(d.keys[first:], key{hash: hash, closeness: c + 1}, compareKeys)
	return candidates{int32(first), int32(first + count)}
}

// includes reports whether someone is among some candidates.
func (d *Directory) includes(among candidates, person int32) bool {
	keys := d.keys[among.first:among.end]
	for c := whole; c <= scrap && len(keys) > 0; c++ {
		if _, found := slices.BinarySearchFunc(keys, key{keys[0].hash, person, c}, compareKeys); found {
			return true
		}
	}
	return false
}

// exactly returns those whose ID, account or nickname is a visible text.
func (d *Directory) exactly(text string, field func(Identity) string) (people []int32) {
	among := d.find(keyOf(plain(text)), whole)
	for _, k := range d.keys[among.first:among.end] {
		if visible(field(d.people[k.person])) == text {
			people = append(people, k.person)
		}
	}
	return people
}

// Match is someone whom a cell means, or may mean.
type Match struct {
	User access.User
	Cell string // such as B7
	By   string // user_id, account, email or name if it is sure, and otherwise ""
}

// Filter picks among those whom rows may mean.
type Filter struct {
	directory *Directory
	wanted    func(access.User) bool
	picked    map[candidates][]int32
}

// Filter returns one that is not safe for concurrent use.
func (d *Directory) Filter(wanted func(access.User) bool) *Filter {
	return &Filter{d, wanted, map[candidates][]int32{}}
}

// Possible returns up to 20 of those whom a row may mean, besides those whom it surely does.
func (f *Filter) Possible(m *Mention) (matches []Match) {
	const most = 20
	for _, h := range m.loose {
		for _, person := range f.pick(h.among, most+len(m.sure)) {
			user := f.directory.people[person].User
			isSure := slices.ContainsFunc(m.sure, func(s sureMatch) bool { return f.directory.people[s.person].ID == user.ID })
			isListed := slices.ContainsFunc(matches, func(other Match) bool { return other.User.ID == user.ID })
			if !isSure && !isListed && len(matches) < most {
				matches = append(matches, Match{User: user, Cell: m.cellName(h.column)})
			}
		}
	}
	return matches
}

func (f *Filter) pick(among candidates, most int) []int32 {
	picked, isKnown := f.picked[among]
	if !isKnown {
		for _, k := range f.directory.keys[among.first:among.end] {
			if len(picked) < most && f.wanted(f.directory.people[k.person].User) {
				picked = append(picked, k.person)
			}
		}
		f.picked[among] = picked
	}
	return picked
}

// Sure returns those whom a row surely means.
func (d *Directory) Sure(m *Mention) (matches []Match) {
	for _, s := range m.sure {
		by := map[topic]string{userID: "user_id", account: "account", email: "email", name: "name"}[s.by]
		matches = append(matches, Match{d.people[s.person].User, m.cellName(s.column), by})
	}
	return matches
}

// HasAnyoneLike reports whether a text is someone's ID, account or nickname, but for its case, punctuation, zeros or rounding.
func (d *Directory) HasAnyoneLike(text string) bool {
	return !d.find(keyOf(plain(text)), whole).isEmpty()
}
