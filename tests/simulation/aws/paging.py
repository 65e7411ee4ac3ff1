"""boto3's paginator, for DynamoDB."""

from types import SimpleNamespace


def paginator(call):
    def paginate(PaginationConfig=None, **request):  # noqa: N803 - boto3's name
        request |= {"Limit": PaginationConfig["PageSize"]} if PaginationConfig else {}
        yield (page := call(**request))
        while "LastEvaluatedKey" in page:
            yield (page := call(**request | {"ExclusiveStartKey": page["LastEvaluatedKey"]}))

    return SimpleNamespace(paginate=paginate)
