package usertext

import "testing"

func TestCaseAndWidthMakeNoDifference(t *testing.T) {
	for _, tt := range []struct {
		text, typed     string
		equal, contains bool
	}{
		{"测试甲（外包）", "测试甲(外包)", true, true},
		{"R&D 2", "ｒ＆ｄ　２", true, true},
		{"ガイド", "ｶﾞｲﾄﾞ", true, true},
		{"Finance (EU)", "（eu", false, true},
		{"Finance", "", false, true},
		{"测试甲", "测试乙", false, false},
	} {
		if equal, contains := Equal(tt.text, tt.typed), Contains(tt.text, tt.typed); equal != tt.equal || contains != tt.contains {
			t.Errorf("%+v: got %t and %t", tt, equal, contains)
		}
	}
}
