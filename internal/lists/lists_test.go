package lists

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

func TestWhatIsLikeAnIdentity(t *testing.T) {
	for _, tt := range []struct {
		user         access.User
		like, unlike []string
	}{
		{
			access.User{Named: access.Named{Name: "张三2917"}},
			[]string{"张三", "张　三", "三 张", "张三（已离职）", "Sam (张三)", "销售部张三", "李四、张三", "2917"}, []string{"张", "张三丰", "李四", "Room 2917"},
		},
		{
			access.User{Named: access.Named{Name: "李四（已离职）"}}, []string{"李四"}, []string{"王五（已离职）"},
		},
		{
			access.User{Named: access.Named{Name: "Jane_Doe_jd@corp.example"}},
			[]string{"Jane Doe", "DOE, Jane", "Jane Mary Doe", "Jané Doe", "jane.doe@x.example", "jd@x.example", "Jane"}, []string{"Jane Smith", "John Doe", "jane@x.example", "corp"},
		},
		{
			access.User{Account: "li@corp.example"},
			[]string{"li", `CORP\li`, "Wei <LI@x.example>", "li+bi@x.example"}, []string{"li.wei@x.example", "li2@x.example", "wei@li.example", "9li4c07"},
		},
		{
			access.User{Account: "007"}, []string{"7", "5; 7", "no. 007"}, []string{"70", "2026-01-07", "7th floor"},
		},
	} {
		d := NewDirectory([]Identity{{User: tt.user}})
		for _, cell := range slices.Concat(tt.like, tt.unlike) {
			isLike := false
			parts(func(key string, c closeness) { isLike = isLike || !d.find(key, c).isEmpty() }).ofCell(plain(cell))
			if isLike != slices.Contains(tt.like, cell) {
				t.Errorf("%q is like %v: %t", cell, tt.user, isLike)
			}
		}
	}
}

func TestADateIsReadNarrowly(t *testing.T) {
	for text, want := range map[string]string{
		"2027-01-15": "2027-01-15 2027-01-15", "2027年1月15日": "2027-01-15 2027-01-15", "20270115": "2027-01-15 2027-01-15", "46402": "2027-01-15 2027-01-15",
		"15.01.2027": "2027-01-15 2027-01-15", "Jan 15, 2027": "2027-01-15 2027-01-15", "1/15/2027 9:30": "2027-01-15 2027-01-15",
		"3/4/2027": "2027-04-03 2027-03-04", "2027-02-30": "", "soon": "", "731": "",
	} {
		got := ""
		if start, end, isDate := (calendar{zone: time.UTC}).read(text); isDate {
			got = start.Format(time.DateOnly) + " " + end.Format(time.DateOnly)
		}
		if got != want {
			t.Errorf("%s is %q, want %q", text, got, want)
		}
	}
}

func TestAFileIsReadOnceForAllListsAndReloads(t *testing.T) {
	path := filepath.Join(t.TempDir(), "leavers.csv")
	if err := os.WriteFile(path, []byte("Name\nann"), 0o600); err != nil {
		t.Fatal(err)
	}
	var files []*File
	var earlier *Shelf
	for range 2 {
		s := &Shelf{Reader: Reader{Zone: time.UTC}, Lists: []*List{{Patterns: []string{path}}, {Patterns: []string{path, filepath.Dir(path) + "/*.csv"}}}}
		s.Load(earlier)
		for _, list := range s.Lists {
			files = append(files, s.State().Of[list].Files...)
		}
		earlier = s
	}
	if len(files) != 4 || len(slices.Compact(files)) != 1 || earlier.Refresh() {
		t.Errorf("got %v", files)
	}
}

func FuzzSearching(f *testing.F) {
	f.Add("姓名,部门,交接人,\n,,姓名,账号\n李四,BI,孙八,sunba\n\n制表人：x\n@a,a@,(1")
	f.Add("Ticket,Name,Role,Workspace,From\nT-1,Jane Doe,25,,3/4/2027")
	f.Add(",,a\n,,b")
	d := NewDirectory([]Identity{{User: access.User{Named: access.Named{ID: "1", Name: "Jane_Doe"}, Account: "sunba"}}})
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Reader{Zone: time.UTC}.parse("list", Format{}, func() ([]byte, error) { return []byte(text), nil })
		if err != nil {
			return
		}
		clear(d.searched)
		file.Describe([]string{"a"}, strings.Clone)
		for _, m := range d.Search(file, []string{"a"}).Mentions {
			d.Ticket(&m)
			d.Namesakes(&m)
			if m.Text(); d.Sure(&m) != nil && !m.HasValue {
				t.Errorf("row %d surely means someone, with no value", m.Row())
			}
		}
	})
}
