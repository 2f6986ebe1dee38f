package policy_test

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/width"
	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// person is a user of Quick BI, and how a personnel system knows them.
type person struct{ id, account, nickname, name string }

// The holders may be written into lists. The boss holds roles too, and is everyone's manager.
func holdersInLists() []person {
	return []person{
		{"fe67f61a35a94b7da1a34ba174a7509b", "zhangsan", "张三2917", "张三"},
		{"1355629959814567", "jdoe", "Jane_Doe", "Jane Doe"},
		{"a-17", "00731", "李四（已离职）", "李四"},
		{"a-18", "mmueller@corp.example", "Max_Müller_10023", "Max Müller"},
		{"a-19", "wangwu", "财务部_王五", "王五"},
	}
}

func onSiteWithHolders(t *testing.T, test func(site)) {
	people := append(holdersInLists(), person{"boss", "bigboss", "赵总监", ""}, person{"idle", "zs0", "张三", ""}, person{"left", "sunba", "孙八", ""})
	org, rows := office(), []string{}
	org.Works[0].Owner = "boss"
	org.Workspaces = org.Workspaces[1:]
	org.Workspaces[0].Roles[1].Users = nil
	names := map[string]string{}
	for i, p := range people {
		names[p.id] = p.nickname
		rows = append(rows, fmt.Sprintf(`{"UserId":%q,"AccountName":%q,"NickName":%q}`, p.id, p.account, p.nickname))
		if i < len(holdersInLists()) {
			org.Workspaces[0].Roles[1].Users = append(org.Workspaces[0].Roles[1].Users, p.id)
		}
	}
	org.Nickname = func(id string) string { return names[id] }
	onSite(t, org, func(s site) {
		s.Sim.Script(simtest.For("QueryUserList", simulator.Reply{
			Body: fmt.Sprintf(`{"Success":true,"Result":{"TotalNum":%d,"TotalPages":1,"Data":[%s]}}`, len(rows), strings.Join(rows, ",")),
		}))
		test(s)
	})
}

func (s site) resultOf(list string) verdict {
	s.use(leavers, files{"list": list})
	return s.verdicts("")[0]
}

func TestNoWayOfWritingAListClearsAHolder(t *testing.T) {
	onSiteWithHolders(t, func(s site) {
		for _, list := range []string{
			"Name,Manager\nSun Ba,赵总监\nNo.,Team,Manager,Account\n1,BI,赵总监,jdoe",
			"Name,Email,Manager\nSun Ba,sb@x.example,赵总监\nEquipe,Courriel,Nom\nBI,j@x.example,Jane Doe",
			"Name,Manager\nSun Ba,赵总监\nBI,Jane Doe,2020-01-01",
			workbook(t, []string{"May", "姓名", "孙八"}, []string{"June", "1|财务部|zhangsan"}),
			"姓名,账号,,姓名,账号\n孙八,sunba,,张三,",
			"姓名,离职日期,姓名,离职日期\n孙八,2000-06-01,李四,1999-01-01",
			"姓名,部门,交接人,\n,,姓名,账号\n李四,BI,孙八,sunba",
			"交接人,,离职人员,\n姓名,账号,姓名,账号\n孙八,sunba,李四,",
			"交接人名单\n姓名,账号\n李四,",
			"Name,Email - Work\nJ. D.,jdoe@corp.example",
			"distinguishedName,whenChanged,displayName\n\"CN=Jane Doe,OU=Sales\",20200101,",
			"User ID\nzhangsan", "工号,姓名\njdoe,某某", "工号\n10023", "Name,Email,Remark\n,,zhangsan", "Name,Department\n,张三（已离职）",
			"Email\nJane Doe <jdoe@example.com>", "Email\nsunba@x.example; jdoe@x.example", "Account\nCORP\\jdoe", "Account\n731", "Account\n731.0", "Email\njdoe+bi@x.example",
			"姓名\n王　五", "姓名\n王\u200b五", "姓名\n张三（已离职）", "姓名\n李四", "姓名\n销售部李四已离职", "Name\n\"Doe, Jane\"", "Name\nJane Q. Doe", "Name\nMax Muller",
			"First name,Last name\nJane,Doe", "Surname,Team,Name\nDoe,BI,Jane", "姓,名\n李,四", "Doe,Jane\nSun,Ba",
			"序号,姓名\n1,孙八\nzhangsan", "1,孙八\n2,#N/A,BI", "姓名,工号\n#N/A,55555",
			"sunba\nJane Doe (manager)", "孙八,BI\n周九（经理）,BI\n李四,BI", "姓名,部门\n李四（经理）,BI", "姓名\n李四（经理）：已交接", "李四（经理）,BI\n周九,sunba",
			"姓名\n张三", "Account,Email\nsunba,jdoe@x.example", "Name,Email\n孙八,jdoe@x.example",
			"Name,Team\n#N/A,BI", "User ID\n1355629959814560", "User ID\n1355629959814570", "User ID,Name\n1.35563E+15,J. D.", "姓名\n张*", "姓名\n??",
			"sep=|\nName|Account\nJ|jdoe", "姓名，账号\n某某，zhangsan", "孙八 李四 周九", "Name,Account\t\nJ,00731\t", `{"error": "token expired"}`, "Lorem ipsum\ndolor sit amet",
		} {
			if v := s.resultOf(list); v.Result == "pass" {
				t.Errorf("%.200q passes: %v", list, v.Entries)
			}
		}
	})
}

func TestAFormulaWithoutAResultIsNoValue(t *testing.T) {
	file := excelize.NewFile()
	check(t, errors.Join(file.SetSheetRow("Sheet1", "A1", &[]string{"No.", "Name"}), file.SetCellInt("Sheet1", "A2", 1), file.SetCellFormula("Sheet1", "B2", "Other!A1")))
	data, err := file.WriteToBuffer()
	check(t, err)
	onSiteWithHolders(t, func(s site) {
		if v := s.resultOf(data.String()); v.Result != "unknown" || fmt.Sprint(v.Entries) != "[unknown]" {
			t.Errorf("got %+v", v)
		}
	})
}

func pickOne[T any](dice simtest.Dice, choices ...T) T { return choices[dice.IntN(len(choices))] }

func spellingOf(dice simtest.Dice, p person) string {
	login, _, _ := strings.Cut(p.account, "@")
	words := strings.Fields(p.name)
	if len(words) == 1 {
		words = strings.Split(p.name, "")
	}
	text := pickOne(dice,
		p.id, p.account, p.nickname, p.name, login+"@corp.example", strings.TrimLeft(login, "0"), `CORP\`+login, "main:"+login, "Somebody <"+login+"@corp.example>",
		strings.Join(words, "　"), words[1]+", "+words[0], p.name+"（已离职）", p.name+" (left)", "Sun Ba、"+p.name, "x@corp.example; "+login+"@corp.example",
	)
	return pickOne(dice, text, strings.ToUpper(text), width.Widen.String(text), "\u200b"+strings.Join(strings.SplitN(text, "", 2), "\u00ad"), " "+text+"\t")
}

// ordinaryList has leavers who hold nothing, each with a manager who does.
func ordinaryList(dice simtest.Dice) (rows [][]string) {
	columns := [][]string{
		{pickOne(dice, "No.", "序号", "#", "ID", ""), "1", "2", "3"},
		{pickOne(dice, "Name", "姓名", "Employee name", "员工姓名（必填）", "displayName"), "孙八", pickOne(dice, "Jane Smith", "John Doe", "Max Power"), pickOne(dice, "李四光", "周九（已离职）")},
		{pickOne(dice, "Email", "邮箱", "Email - Work", "mail"), "sunba@corp.example", pickOne(dice, "jane.smith@corp.example", "jdoe2@corp.example"), ""},
		{pickOne(dice, "Department", "部门", "所属部门"), "财务部", "Sales", "财务部"},
		{pickOne(dice, "Leaving date", "离职日期", "Hire date"), "1999-07-31", "31/07/1999", "36000"},
		{pickOne(dice, "Manager", "直属上级", "交接人", "Approved by"), "赵总监", "Jane Doe", "张三"},
		{pickOne(dice, "Manager's e-mail", "主管邮箱"), "bigboss@corp.example", "jdoe@corp.example", "zhangsan@corp.example"},
		{pickOne(dice, "Status", "状态"), "已离职", "left", "已离职"},
	}
	rest := columns[2:]
	for i := range rest {
		other := dice.IntN(i + 1)
		rest[i], rest[other] = rest[other], rest[i]
	}
	columns = columns[:2+dice.IntN(len(rest)+1)]
	for n := range 4 {
		rows = append(rows, nil)
		for _, column := range columns {
			rows[n] = append(rows[n], column[n])
		}
	}
	return rows
}

func decorate(dice simtest.Dice, rows [][]string) [][]string {
	above := pickOne(dice, nil, [][]string{{"1999年离职人员名单"}}, [][]string{{"Leavers"}, {"Exported 1999-12-31"}, {""}})
	below := pickOne(dice, nil, [][]string{{"合计", "3"}}, [][]string{{""}, {"制表人：赵总监"}}, rows)
	return slices.Concat(above, rows, below)
}

func save(t *testing.T, dice simtest.Dice, sheets ...[][]string) string {
	if len(sheets) > 1 || dice.IntN(4) == 0 {
		var all [][]string
		for n, rows := range sheets {
			all = append(all, []string{fmt.Sprint("List ", n)})
			for _, row := range rows {
				all[n] = append(all[n], strings.Join(row, "|"))
			}
		}
		return workbook(t, all...)
	}
	var text strings.Builder
	out := csv.NewWriter(&text)
	out.Comma, out.UseCRLF = pickOne(dice, ',', ';', '\t', '|'), dice.IntN(2) == 0
	check(t, out.WriteAll(sheets[0]))
	return pickOne(dice, "", "\ufeff") + text.String()
}

// withHolder puts a cell somewhere that is not about somebody else.
func withHolder(dice simtest.Dice, rows [][]string, cell string) (sheets [][][]string) {
	heading := pickOne(dice, "Name", "账号", "User ID", "工号", "Email", "Wer", "备注", "")
	beside := func(cells ...[]string) {
		for n := range cells {
			rows[n] = append(rows[n], cells[n]...)
		}
	}
	switch dice.IntN(7) {
	case 0:
		rows[2][1] = cell
	case 1:
		beside([]string{heading}, []string{cell})
	case 2:
		beside([]string{"", "No.", heading}, []string{"", "1", cell})
	case 3:
		padding := make([]string, len(rows[0]))
		rows = append(rows, append(slices.Repeat([]string{"Extra"}, len(padding)), heading), append(padding, cell))
	case 4:
		return [][][]string{rows, {{"1", cell, "BI"}}}
	case 5:
		rows = [][]string{{heading, "交接人", ""}, {"", "姓名", "账号"}, {cell, "孙八", "sunba"}}
	default:
		rows = [][]string{{"sunba"}, {cell}}
	}
	return [][][]string{decorate(dice, rows)}
}

func TestListsThatHaveAHolderNeverPass(t *testing.T) {
	eachRandomList(t, func(dice simtest.Dice) (sheets [][][]string, mustPass bool) {
		return withHolder(dice, ordinaryList(dice), spellingOf(dice, pickOne(dice, holdersInLists()...))), false
	})
}

func TestOrdinaryListsOfInnocentPeoplePass(t *testing.T) {
	eachRandomList(t, func(dice simtest.Dice) (sheets [][][]string, mustPass bool) {
		return [][][]string{decorate(dice, ordinaryList(dice))}, true
	})
}

func eachRandomList(t *testing.T, makeList func(simtest.Dice) (sheets [][][]string, mustPass bool)) {
	type list struct {
		file     string
		sheets   [][][]string
		mustPass bool
	}
	var all []list
	simtest.Check(t, 300, func(r *rapid.T) {
		dice := simtest.Dice{T: r}
		sheets, mustPass := makeList(dice)
		all = append(all, list{save(t, dice, sheets...), sheets, mustPass})
	})
	onSiteWithHolders(t, func(s site) {
		for _, one := range all {
			if v := s.resultOf(one.file); (v.Result == "pass") != one.mustPass {
				t.Errorf("%q: %s %v", one.sheets, v.Result, v.Entries)
			}
		}
	})
}
