# want code_fence.yml:2: a Markdown code fence was copied along
```yaml
region: cn-hangzhou
```
