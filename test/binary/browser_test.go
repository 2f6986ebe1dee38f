package binary

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func newBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(rig.OptionalTool(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

func evaluate[T any](browser context.Context, t *testing.T, script string) T {
	t.Helper()
	value, err := chromedp.Run(browser, chromedp.Evaluate[T](script))
	rig.Check(t, err)
	return value
}

func TestRolesPageInABrowser(t *testing.T) {
	const evil = `<script>document.title="broken"</script>`
	browser := newBrowser(t)
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.CollectAll)
	s.AddRole(77, evil, 1)
	rig.Check(t, chromedp.Do(browser, chromedp.Navigate("http://"+s.Serve().Address+"/roles")))
	customRoles := func() []string {
		return evaluate[[]string](browser, t, `[...document.querySelectorAll("#workspace-roles th:has(.custom) bdi")].map(e => e.textContent)`)
	}
	if got := customRoles(); len(got) != 7 || got[0] != evil {
		t.Errorf("custom roles: %q", got)
	}
	if extras := evaluate[int](browser, t, `document.scripts.length + performance.getEntriesByType("resource").length`); extras != 0 {
		t.Errorf("the page has %d scripts or assets", extras)
	}

	rig.Check(t, chromedp.Do(browser, chromedp.SendKeys(chromedp.CSS("[name=workspace]"), "Marketing")))
	_, err := chromedp.RunResponse(browser, chromedp.Click(chromedp.CSS("button")))
	rig.Check(t, err)
	if got := customRoles(); !slices.Equal(got, []string{"Report publisher"}) {
		t.Errorf("custom roles in Marketing: %q", got)
	}

	var backgrounds []string
	for _, scheme := range []string{"light", "dark"} {
		_, err := chromedp.Call(browser, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		rig.Check(t, err)
		backgrounds = append(backgrounds, evaluate[string](browser, t, `getComputedStyle(document.body).backgroundColor`))
	}
	if backgrounds[0] == backgrounds[1] {
		t.Errorf("light and dark are both %s", backgrounds[0])
	}

	demo := rig.ServeDemo(t, rig.Binary())
	for _, target := range []string{"/?", "/policy?", "/roles?", "/roles?role=40288&", "/changes?", "/people?", "/people?user=user-000000&", "/workspaces?", "/workspaces?workspace=Finance&", "/people?at=1&", "/public?"} {
		for _, lang := range []string{"en", "zh"} {
			rig.Check(t, chromedp.Do(browser, chromedp.EmulateViewport(360, 700), chromedp.Navigate("http://"+demo.Address+target+"lang="+lang)))
			if width := evaluate[int](browser, t, `document.documentElement.scrollWidth`); width > 360 {
				t.Errorf("on a phone, %slang=%s is %d wide", target, lang, width)
			}
		}
	}

	if rig.Updating() {
		_, err := chromedp.Call(browser, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{})
		rig.Check(t, err)
		rig.Check(t, chromedp.Do(browser, chromedp.EmulateViewport(1440, 785), chromedp.Navigate("http://"+demo.Address+"/?lang=en")))
		picture, err := chromedp.Run(browser, chromedp.CaptureScreenshot())
		rig.Check(t, err)
		rig.Check(t, os.WriteFile("../docs/landing.png", picture, 0o644))
	}
}

// Each question takes one search or one click from the landing page, on a phone.
func TestAnAuditorsQuestionsInABrowser(t *testing.T) {
	browser, demo := newBrowser(t), rig.ServeDemo(t, rig.Binary())
	demo.Get(t, "/metrics")
	then := time.Now().AddDate(0, 0, -50).Format("2006/1/2")
	for _, lang := range []string{"en", "zh"} {
		for name, q := range map[string]struct {
			fill          map[string]string
			click         string
			want, without string
		}{
			"person":     {map[string]string{"#person [name=q]": "000421"}, "#person button", "External auditor", "user-000420"},
			"permission": {map[string]string{"#permission select": "offline_download:edit", "#permission [name=workspace]": "Finance"}, "#permission button", "user-000420", "user-000300"},
			"date":       {map[string]string{"#date [name=at]": then}, "#date button", "user-000078", "user-000100"},
			"changes":    {nil, "#last-month", time.Now().UTC().AddDate(0, 0, -time.Now().UTC().Day()).Format("2006-01-"), time.Now().UTC().Format("2006-01-")},
		} {
			rig.Check(t, chromedp.Do(browser, chromedp.EmulateViewport(360, 700), chromedp.Navigate("http://"+demo.Address+"/?lang="+lang)))
			for field, value := range q.fill {
				evaluate[string](browser, t, fmt.Sprintf("document.querySelector(%q).value = %q", field, value))
			}
			_, err := chromedp.RunResponse(browser, chromedp.Click(chromedp.CSS(q.click)))
			rig.Check(t, err)
			text := evaluate[string](browser, t, `document.documentElement.lang + " " + document.documentElement.scrollWidth + " " + document.querySelector("main").innerText`)
			if rig.Contains(t, text, q.want); strings.Contains(text, q.without) || !regexp.MustCompile("^"+lang+`\S* 360 `).MatchString(text) {
				t.Errorf("%s in %s:\n%.600s", name, lang, text)
			}
		}
	}
}

// followNumbers gives, for each number on a page, its link, what it says, and the rows that all pages behind it have.
const followNumbers = `(async () => {
  const count = async (address, kind) => {
    const page = new DOMParser().parseFromString(await (await fetch(address)).text(), "text/html");
    let rows = page.querySelectorAll("[data-row=" + kind + "]").length;
    if (kind == "grant") page.querySelectorAll("[data-more]").forEach(e => rows += +e.dataset.more);
    const next = page.querySelector("a[rel=next]");
    return next ? rows + await count(next.getAttribute("href"), kind) : rows;
  };
  const found = [];
  for (const cell of document.querySelectorAll("td.number, figcaption")) {
    if (/\d/.test(cell.textContent) && !cell.querySelector("a[data-rows]")) found.push({Link: cell.outerHTML, Says: 1, Rows: -1});
  }
  for (const a of document.querySelectorAll("a[data-rows]")) {
    found.push({Link: a.href, Says: +a.textContent.match(/\d+/)[0], Rows: await count(a.href, a.dataset.rows)});
  }
  return found;
})()`

func TestEveryNumberLeadsToItsRowsInABrowser(t *testing.T) {
	browser, demo := newBrowser(t), rig.ServeDemo(t, rig.Binary())
	rig.Eventually(t, "the chart", func() bool { return strings.Contains(demo.Get(t, "/"), "<svg") })
	_, err := chromedp.Call(browser, page.SetBypassCSP, page.SetBypassCSPParams{Enabled: true})
	rig.Check(t, err)
	day := time.Now().Add(-5 * 23 * time.Hour).UTC().Format(time.DateOnly)
	for _, target := range []string{"", "roles", "roles?workspace=Finance", "roles?role=40152", "roles?role=40203&at=" + day, "workspaces", "workspaces?workspace=Finance", "people?user=user-000420"} {
		rig.Check(t, chromedp.Do(browser, chromedp.Navigate("http://"+demo.Address+"/"+target)))
		evaluate[bool](browser, t, "!!"+followNumbers+".then(found => window.found = found)")
		rig.Eventually(t, "the numbers of /"+target, func() bool { return evaluate[bool](browser, t, "!!window.found") })
		numbers := evaluate[[]struct {
			Link       string
			Says, Rows int
		}](browser, t, "window.found")
		for _, number := range numbers {
			if number.Says != number.Rows {
				t.Errorf("/%s: %+v", target, number)
			}
		}
		if len(numbers) == 0 {
			t.Errorf("/%s has no number", target)
		}
	}
}

func TestLongNamesStayInTheirTableInABrowser(t *testing.T) {
	org := simulator.Generate(1, 0)
	org.Workspaces[0].Name = strings.Repeat("华东区域销售数据分析", 6)
	org.Workspaces[0].Roles[0].Users = []string{strings.Repeat("测试", 30)}
	browser, exporter := newBrowser(t), rig.NewSite(t, org, rig.DiscoverAll+rig.Quickly+rig.CollectNames).Serve()
	rig.Check(t, chromedp.Do(browser, chromedp.EmulateViewport(1000, 700), chromedp.Navigate("http://"+exporter.Address+"/roles?role=25&lang=zh")))
	if over := evaluate[int](browser, t, `holders.parentNode.scrollWidth - holders.parentNode.clientWidth`); over > 0 {
		t.Errorf("the table is %d too wide", over)
	}
}
