package lists

import (
	"regexp"
	"slices"
	"strings"
)

// topic is what a column is about.
type topic int8

const (
	unknownTopic topic = iota

	// These name the row's person.
	userID
	account
	email
	name
	anyIdentity // any of those
	identifier  // of another system, such as an employee number
	namePart

	somebodyElse
	numbering

	// These describe the person, or a ticket.
	attribute
	leavingDate
	status
	ticket
	role
	workspace
	from
	until
)

func (t topic) namesPerson() bool { return t >= userID && t <= namePart }

func (t topic) makesSure() bool { return t >= userID && t <= anyIdentity }

// vocabulary tells the topics of headings.
type vocabulary struct {
	patterns []topicPattern // the first that matches counts
	// someone is a heading that only says whose column it is. It can as well be a value.
	someone, total, refused *regexp.Regexp
}

type topicPattern struct {
	topic topic
	*regexp.Regexp
}

func newVocabulary() *vocabulary {
	const (
		who    = `(employee|staff|leaver|worker|person|member|user)s?|员工|职员|人员|成员|用户|本人|离职人`
		whose  = who + `|quickbi|aliyun|ram|ad|sso|离职|阿里云|钉钉`
		where  = whose + `|work|business|company|corporate|primary|personal|home|工作|公司|企业|个人`
		ending = `(required|optional|必填|选填|\d)?$`
	)
	// A heading may be in both languages.
	only := func(words string) *regexp.Regexp { return regexp.MustCompile(`^(` + words + `)+` + ending) }
	with := func(qualifiers, words string) *regexp.Regexp {
		return only(`(` + qualifiers + `)*(` + words + `)(` + qualifiers + `)*`)
	}
	return &vocabulary{
		someone: only(who + `|离职`),
		total:   regexp.MustCompile(`^(合计|总计|小计|共计?|总数|总人数|(grand|sub)?total)(\d|人|名|条|people|rows|$)`),
		refused: regexp.MustCompile(`reject|denied|declin|cancel|withdrawn|revoked|pending|draft|notapproved|拒绝|驳回|撤销|撤回|取消|不通过|未通过|待审|审批中`),
		patterns: []topicPattern{
			{ticket, only(`ticket(id|no|number)?|(工|申请|审批)?单号|工单|审批编号`)},
			{status, only(`(ticket|approval)?status|(审批|工单)?状态|审批结果`)},
			{somebodyElse, regexp.MustCompile(`manager|supervisor|superior|successor|approver|reviewer|reports?to|teamlead|mentor|hrbp|handover|replacement|emergency|` +
				`(approved|created|modified|updated|processed|exported)by|主管|上级|领导|经理|交接|接收人|接替|接任|继任|审批人|批准人|审核人|经办|负责人|汇报|操作人|创建人|制表|紧急|导师`)},
			{leavingDate, with(`actual|planned|expected|预计|实际|计划`, `(leaving|leave|termination|term|exit|separation|departure|end)date|dateof(leaving|termination|exit)|`+
				`last(working|work)?(day|date)(ofwork|worked)?|leaveson|lefton|(离职|离司|最后工作)(日期|时间|日)`)},
			{userID, with(whose, `userid|用户id`)},
			{anyIdentity, with(whose, `用户名称?`)},
			{account, with(where, `(sam)?account(name)?|log[io]n(name|id)?|username|userprincipalname|upn|uid|(登录|域)?[账帐][号户](名称?)?|登录名`)},
			{email, with(where, `e?mail(address)?(es)?|proxyaddresses|(电子)?(邮箱|邮件)(地址)?`)},
			{name, with(whose, `(full|display|nick|legal|preferred|english|chinese)?name|cn|(中文|英文)?(姓名|名字)|中文名|英文名|昵称|花名`)},
			{namePart, with(whose+`|legal|preferred`, `(first|last|given|family|middle|sur|fore)name|姓氏?|名`)},
			{identifier, with(whose, `(employee|staff|worker|personnel|emp)(id|no|number|code)|工号|(员工|人员)(编号|编码|id)`)},
			{identifier, only(who + `|离职`)},
			{numbering, only(`序号|行号|row(no|number)?|index`)},
			{role, only(`role(id|name)?|角色(id|名称?)?`)},
			{workspace, only(`workspace(id|name)?|(工作)?空间(id|名称?)?`)},
			{from, only(`(valid|effective)?from(date)?|start(date)?|(生效|开始|起始)(日期|时间|日)?`)},
			{until, only(`(valid)?(until|to|through)(date)?|end|expir(es|y|ation)(date|on)?|(截止|到期|失效|结束|过期)(日期|时间|日)?|有效期至?`)},
			{attribute, regexp.MustCompile(`(department|dept|division|team|unit|title|position|level|grade|location|office|site|city|country|company|center|type|status|reason|gender|` +
				`phone|mobile|date|time|部门|岗位|职位|职务|职级|地点|城市|公司|状态|类型|原因|性别|电话|手机号?|日期|时间|组织|团队)(name|number|名称|号码)?` + ending)},
		},
	}
}

func (v *vocabulary) topicOf(heading string) topic {
	const longest = 100
	if heading == "#" {
		return numbering
	}
	if len(heading) > longest || isData(heading) {
		return unknownTopic
	}
	heading = bare(visible(heading))
	for _, p := range v.patterns {
		if p.MatchString(heading) {
			return p.topic
		}
	}
	return unknownTopic
}

// besidesTopic returns what a heading has besides the words that give it its topic, as "Jane Doe (manager)" has.
func (v *vocabulary) besidesTopic(heading string, t topic) string {
	if t == unknownTopic {
		return heading
	}
	for _, p := range v.patterns {
		if p.topic == t && (t == somebodyElse || t == attribute) {
			return strings.TrimSpace(p.ReplaceAllString(visible(heading), " "))
		}
	}
	return ""
}

// position is where a row stands. The further down, the more is needed to show that it is one of headings.
type position int8

const (
	underTitles position = iota
	nearTheTop
	withinTable
)

// headingsIn returns the topics of a row's cells, if it is one of headings.
func (v *vocabulary) headingsIn(cells []string, at position) (topics []topic) {
	const widest = 1000
	if len(cells) > widest || at == withinTable && slices.ContainsFunc(cells, isData) {
		return nil
	}
	var filled, known, persons, vague, others int
	for _, cell := range cells {
		t := v.topicOf(cell)
		topics = append(topics, t)
		switch {
		case cell == "":
			continue
		case t == identifier && v.someone.MatchString(bare(visible(cell))):
			vague++
		case t.namesPerson():
			persons++
		case t == somebodyElse:
			others++
		}
		filled++
		if t != unknownTopic {
			known++
		}
	}
	isLikely := persons > 0 && 2*known >= filled || persons > 1
	isHinted := (vague > 0 || others > 0 && filled > 1) && !slices.ContainsFunc(cells, isData)
	if isLikely || persons > 0 && at < withinTable || isHinted && at == underTitles {
		return topics
	}
	return nil
}
